#include "server/state/command.h"

#include <utility>

namespace graphsub::server {

absl::Status DecodeRecord(Command& command, Compiler& compiler) {
  const stored::Command& record = command.record;
  if (record.has_publish()) {
    absl::StatusOr<DecodedBatch> batch = DecodeBatch(record.publish());
    if (!batch.ok()) return batch.status();
    command.batch = *std::move(batch);
  } else if (record.has_create()) {
    absl::StatusOr<std::vector<SubscriptionSpec>> specs =
        compiler.Compile(record.create(), kNoSizeLimits);
    if (!specs.ok()) return specs.status();
    command.specs = *std::move(specs);
  } else if (record.has_replace()) {
    absl::StatusOr<Definition> definition =
        compiler.Compile(record.replace().pattern(), record.replace().parameters(), kNoSizeLimits);
    if (!definition.ok()) return definition.status();
    definition->name = record.replace().name();
    command.specs.push_back({.definition = *std::move(definition)});
  }
  return absl::OkStatus();
}

}  // namespace graphsub::server
