#pragma once

// In a cluster, only its own server knows of a subscription that is not durable. So a server on
// which a drop ended one reports that in the log, and the server that took the drop and found
// nothing waits a moment for such a report before it answers that there is none.

#include <cstdint>
#include <list>
#include <memory>
#include <utility>

#include "server/state/command.h"
#include "server/state/machine.h"

namespace graphsub::server {

// Belongs to the engine's thread.
class DropReports {
 public:
  explicit DropReports(Machine& machine) : machine_(machine) {}

  static std::unique_ptr<Command> Report(const Command& drop, uint64_t dropped) {
    auto command = std::make_unique<Command>();
    command->record.mutable_drop_report()->set_command_id(drop.record.id());
    command->record.mutable_drop_report()->set_dropped(dropped);
    command->done = [](const absl::StatusOr<Outcome>&) {};
    return command;
  }

  // Takes over the answering of a drop that found nothing here.
  void Await(Command& drop, absl::Status refusal) {
    waiting_.push_back({drop.record.id(), SteadyClock::now() + kPatience, std::move(refusal),
                        std::move(drop.done)});
  }

  void Take(const stored::DropReport& report) {
    waiting_.remove_if([&](Waiting& drop) {
      if (drop.id != report.command_id()) return false;
      machine_.Answer(std::move(drop.done), Outcome{.dropped = report.dropped()});
      return true;
    });
  }

  void Expire(SteadyClock::time_point now) {
    for (; !waiting_.empty() && waiting_.front().until <= now; waiting_.pop_front()) {
      machine_.Answer(std::move(waiting_.front().done), waiting_.front().refusal);
    }
  }

 private:
  static constexpr Duration kPatience = std::chrono::seconds(1);

  struct Waiting {
    uint64_t id = 0;
    SteadyClock::time_point until;
    absl::Status refusal;
    Command::Done done;
  };

  Machine& machine_;
  std::list<Waiting> waiting_;
};

}  // namespace graphsub::server
