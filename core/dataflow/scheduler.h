#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/functional/function_ref.h"
#include "core/dataflow/stage.h"
#include "core/expression/meter.h"
#include "core/operators/operator.h"

namespace graphsub::core {

// A stage's rows during one update. The inbox points into its inputs' outputs.
struct Mailbox {
  Stage* stage = nullptr;
  Inbox inbox;
  SignedRows output;
};

// Runs the stages that an update concerns, each once and after its inputs. It owns no stage.
// Not thread-safe.
class Scheduler {
 public:
  using Deliver = absl::FunctionRef<void(Subscriber&, const SignedRows&)>;

  // What it takes to undo the search under way.
  struct Attempt {
    uint64_t number = 0;
    uint64_t first_of_update = 1;
    size_t rows_before = 0;
    Value last_wanted;
  };
  Attempt& attempt() { return attempt_; }

  uint64_t work_limit() const { return work_limit_; }
  void set_work_limit(uint64_t steps) { work_limit_ = steps; }
  uint64_t update() const { return update_; }
  uint64_t NextSerial() { return next_serial_++; }

  // Makes the stage run in this update.
  Mailbox& Open(Stage& stage) {
    return stage.mailbox_ != nullptr ? *stage.mailbox_ : Enqueue(stage);
  }
  // Makes the stage run in the first update that takes the clock to `time`.
  void SetAlarm(Stage& stage, std::optional<Micros> time);
  // Stops the stage and all that read from it for good, and notes their subscribers.
  void Fail(Stage& stage);

  // Ends an update, once the graph has changed.
  void Run(Micros clock, Deliver deliver) {
    if (!queue_.empty() || !alarms_.empty()) RunQueue(clock, deliver);
    ++update_;
    attempt_.first_of_update = attempt_.number + 1;
    if (!attempt_.last_wanted.is_null()) attempt_.last_wanted = Value();
  }
  // The ids of the subscribers that failed. The caller empties it.
  std::vector<uint64_t>& failed() { return failed_; }

 private:
  Mailbox& Enqueue(Stage& stage);
  void RunQueue(Micros clock, Deliver deliver);
  void RunStage(Stage& stage, Deliver deliver);
  void Forward(const Stage& stage, const SignedRows& rows);

  uint64_t work_limit_ = Meter::kUnlimited;
  Attempt attempt_;
  uint64_t update_ = 1;
  uint64_t next_serial_ = 0;
  std::vector<Stage*> queue_;  // A heap, least serial first.
  std::vector<std::unique_ptr<Mailbox>> mailboxes_;
  size_t open_mailboxes_ = 0;
  absl::btree_map<std::pair<Micros, uint64_t>, Stage*> alarms_;
  std::vector<uint64_t> failed_;
};

}  // namespace graphsub::core
