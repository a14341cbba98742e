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
  }
  return absl::OkStatus();
}

}  // namespace graphsub::server
