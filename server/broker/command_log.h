#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include "absl/functional/any_invocable.h"
#include "absl/status/status.h"
#include "server/state/command.h"

namespace graphsub::server {

// Puts commands into the one order in which they are applied. Brokers that read the same log have
// the same graph, sequences and events. Each keeps its own store, which notes with every commit
// how far the log has been applied.
class CommandLog {
 public:
  // Hands the broker the next command, decoded. Positions grow. It does not block: a log that reads
  // ahead paces itself by the commands' `done`.
  using Deliver = std::function<void(std::unique_ptr<Command>, uint64_t position)>;

  virtual ~CommandLog() = default;

  // Starts to deliver the commands after `position`.
  virtual absl::Status Start(uint64_t position, Deliver deliver) = 0;
  // Delivers this very object in its turn, or else calls its `done` with the reason why not. Keeps
  // the order of one thread's calls. Thread-safe; must not block.
  virtual void Append(std::unique_ptr<Command> command) = 0;
  // Calls `then` once all that any server had acknowledged before this call has been delivered, or
  // else with the reason why that cannot be known. Thread-safe; must not block.
  virtual void WhenCurrent(absl::AnyInvocable<void(const absl::Status&)> then) {
    then(absl::OkStatus());
  }
  // Why the log takes no commands at present, if so. Thread-safe.
  virtual absl::Status health() const { return absl::OkStatus(); }
  // Whether it is still delivering what was logged before this server started. Thread-safe.
  virtual bool catching_up() const { return false; }
  // From here on, settles each appended command promptly and delivers no other.
  virtual void Stop() = 0;
};

// The log of a server that stands alone. The order is that of arrival, and the broker's own store
// makes it durable, so there are no positions to keep.
class LocalLog final : public CommandLog {
 public:
  absl::Status Start(uint64_t, Deliver deliver) override {
    deliver_ = std::move(deliver);
    return absl::OkStatus();
  }
  void Append(std::unique_ptr<Command> command) override { deliver_(std::move(command), 0); }
  void Stop() override {}

 private:
  Deliver deliver_;
};

}  // namespace graphsub::server
