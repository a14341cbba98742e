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

  MatchLog& log() { return log_; }
  uint64_t work_limit() const { return log_.work_limit(); }
  void set_work_limit(uint64_t steps) { log_.set_work_limit(steps); }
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
    if (!log_.entries().empty() || !alarms_.empty()) RunQueue(clock, deliver);
    log_.EndTransaction();
  }
  // The ids of the subscribers that failed. The caller empties it.
  std::vector<uint64_t>& failed() { return failed_; }

 private:
  Mailbox& Enqueue(Stage& stage);
  void RunQueue(Micros clock, Deliver deliver);
  void RunStage(Stage& stage, Deliver deliver);
  void Forward(const Stage& stage, const SignedRows& rows);

  MatchLog log_;
  uint64_t next_serial_ = 0;
  std::vector<Stage*> queue_;  // A heap, least serial first.
  std::vector<std::unique_ptr<Mailbox>> mailboxes_;
  size_t open_mailboxes_ = 0;
  absl::btree_map<std::pair<Micros, uint64_t>, Stage*> alarms_;
  std::vector<uint64_t> failed_;
};

}  // namespace graphsub::core
