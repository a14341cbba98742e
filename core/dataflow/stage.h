#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/functional/function_ref.h"
#include "core/dataflow/router.h"
#include "core/operators/operator.h"
#include "core/plan/plan.h"
#include "core/trie/instance.h"

namespace graphsub::core {

class Scheduler;
struct Mailbox;

// What makes two stages the same. A view.
struct StageKey {
  const OperatorPlan* plan = nullptr;
  Row constants;
  std::array<Stage*, 2> inputs{};

  friend bool operator==(const StageKey& a, const StageKey& b) {
    return a.inputs == b.inputs && ExactRow()(a.constants, b.constants) &&
           (a.plan == b.plan || a.plan->signature == b.plan->signature);
  }
  template <typename H>
  friend H AbslHashValue(H state, const StageKey& key) {
    return H::combine(std::move(state), key.plan->signature, ExactRow()(key.constants), key.inputs);
  }
};

struct Usage {
  uint64_t work = 0;
  uint64_t errors = 0;

  void operator+=(const Usage& other) {
    work += other.work;
    errors += other.errors;
  }
};

// The end of a subscription's plan.
struct Subscriber {
  uint64_t id = 0;
  std::shared_ptr<const Plan> plan;
  Stage* stage = nullptr;  // Null once it has ended.
  size_t position = 0;     // Among the stage's subscribers.
  uint64_t added = 0;
  uint64_t removed = 0;
  Usage usage_offset;  // Modulo 2^64: its own snapshot, less what its stages had used before.
};

// A running operator, and its connections. Constructing it links it to its inputs, which must
// outlive it, as must the store and the scheduler. Not thread-safe.
class Stage final : public MatchConsumer {
 public:
  Stage(std::shared_ptr<const OperatorPlan> plan, const StageKey& key, Store& store,
        Scheduler& scheduler);
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  ~Stage() override;

  StageKey key() const { return {plan_.get(), constants_, inputs_}; }
  Operator& op() const { return *operator_; }
  // Greater than that of each input.
  uint64_t serial() const { return serial_; }
  Usage usage() const { return usage_; }

  void AddSubscriber(Subscriber& subscriber);
  void RemoveSubscriber(const Subscriber& subscriber);
  std::span<Subscriber* const> subscribers() const { return subscribers_; }
  void ForEachReader(absl::FunctionRef<void(Stage*)> visit) const;
  bool unused() const { return subscribers_.empty() && readers_.empty() && router_ == nullptr; }

  void NoteRemoval() override;
  Meter OpenMeter() override;
  void Charge(const Meter& meter) override;
  SignedRows& Output() override;
  bool Wants(const Value& selected) override;
  bool TreatsAlike(const Value& a, const Value& b) const override;
  bool ShedLoad() override;

 private:
  friend class Scheduler;

  // False if it had failed before.
  bool MarkFailed();
  void NoteWanted();
  void EnterUpdate();
  void RaiseBurst(uint64_t burst);

  // What a search that finds nothing touches comes first.
  Scheduler& scheduler_;
  uint64_t update_ = 0;  // The one that the next two are for.
  uint64_t spent_ = 0;
  // The removed edges, or rows that waited for the clock, that have reached it or its inputs. Each
  // could have come with an update of its own, so each adds to the budget.
  uint64_t burst_ = 0;
  bool failed_ = false;
  uint32_t live_routed_ = 0;  // The readers in `router_` that have not failed.
  Usage usage_;
  Mailbox* mailbox_ = nullptr;  // Only during an update that concerns it.

  absl::InlinedVector<Subscriber*, 1> subscribers_;
  std::vector<Stage*> readers_;     // Those that get every row.
  std::unique_ptr<Router> router_;  // The others, if there are any.
  uint64_t serial_;
  uint64_t first_wanted_in_ = 0;  // The attempt of this update that first found a row for it.
  std::optional<Micros> alarm_;
  std::shared_ptr<const OperatorPlan> plan_;
  std::vector<Value> constants_;
  std::array<Stage*, 2> inputs_;
  std::unique_ptr<Operator> operator_;
};

}  // namespace graphsub::core
