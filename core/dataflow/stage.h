#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/functional/function_ref.h"
#include "core/operators/operator.h"
#include "core/plan/plan.h"
#include "core/trie/match_buffer.h"

namespace graphsub::core {

class Scheduler;
class Stage;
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
class Stage final : public MatchBuffer {
 public:
  Stage(std::shared_ptr<const OperatorPlan> plan, const StageKey& key, Store& store,
        Scheduler& scheduler);
  ~Stage();

  StageKey key() const { return {plan_.get(), constants_, inputs_}; }
  Operator& op() const { return *operator_; }
  // Greater than that of each input.
  uint64_t serial() const { return serial_; }

  void AddSubscriber(Subscriber& subscriber);
  void RemoveSubscriber(const Subscriber& subscriber);
  std::span<Subscriber* const> subscribers() const { return subscribers_; }
  void ForEachReader(absl::FunctionRef<void(Stage*)> visit) const;
  bool unused() const {
    return subscribers_.empty() && readers_.empty() && selective_readers() == nullptr;
  }

 private:
  friend class Scheduler;

  struct Selective : SelectiveReader {
    Stage* stage = nullptr;
  };

  Scheduler& scheduler_;
  bool failed_ = false;
  Mailbox* mailbox_ = nullptr;  // Only during an update that concerns it.
  absl::InlinedVector<Subscriber*, 1> subscribers_;
  std::vector<Stage*> readers_;  // Those that get every row.
  std::unique_ptr<Selective> selective_;
  uint64_t serial_;
  std::optional<Micros> alarm_;
  std::shared_ptr<const OperatorPlan> plan_;
  std::vector<Value> constants_;
  std::array<Stage*, 2> inputs_;
  std::unique_ptr<Operator> operator_;
};

}  // namespace graphsub::core
