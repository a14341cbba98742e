#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/functional/any_invocable.h"
#include "absl/status/statusor.h"
#include "server/codec/batch_decoder.h"
#include "server/state/definition.h"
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

  // The record, decoded by whoever made the command or read it from a log.
  std::optional<DecodedBatch> batch;
  std::vector<SubscriptionSpec> specs;

  // From a record of log format 1, under which an evicted producer's batch counted as new.
  bool format_1 = false;

  // Shared by the batches of one stream, and used only by the engine's thread: once one is refused,
  // so are those behind it. A shared log takes it away and sets `record.after` instead.
  std::shared_ptr<absl::Status> chain;

  // Answers the request, once, after the commit. Empty for a command from another server.
  absl::AnyInvocable<void(absl::StatusOr<Outcome>)> done;
};

// Fills in `batch` or `specs` from the record. The server that took it has applied the limits.
absl::Status DecodeRecord(Command& command, Compiler& compiler);

}  // namespace graphsub::server
