#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/functional/any_invocable.h"
#include "absl/status/statusor.h"
#include "server/broker/definition.h"
#include "server/codec/batch_decoder.h"
#include "server/store/records.pb.h"

namespace graphsub::server {

// What applying a command gave, by its kind.
struct Outcome {
  v1::Receipt receipt;
  std::vector<absl::Status> creations;  // One for each subscription.
  uint64_t dropped = 0;
};

// A change to the state that outlasts a call: the graph, producers and durable subscriptions.
struct Command {
  // All that another server needs to apply it.
  stored::Command record;

  // The record, already decoded. The broker fills in what is missing.
  std::optional<DecodedBatch> batch;
  std::vector<Wish> wishes;

  // Shared by the batches of one stream, and used only by the engine's thread: once one is refused,
  // so are those behind it. A shared log takes it away and sets `record.after` instead.
  std::shared_ptr<absl::Status> chain;

  // Answers the request, once, after the commit. Empty for a command from another server.
  absl::AnyInvocable<void(absl::StatusOr<Outcome>)> done;
};

// Puts commands into the one order in which they are applied. Brokers that read the same log have
// the same graph, sequences and events. Each keeps its own store, which notes with every commit
// how far the log has been applied.
class CommandLog {
 public:
  // Hands the broker the next command. Positions grow. It does not block: a log that reads ahead
  // paces itself by the commands' `done`.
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
