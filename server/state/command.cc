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
    absl::StatusOr<std::vector<Wish>> wishes = compiler.Compile(record.create(), kNoSizeLimits);
    if (!wishes.ok()) return wishes.status();
    command.wishes = *std::move(wishes);
  }
  return absl::OkStatus();
}

}  // namespace graphsub::server
