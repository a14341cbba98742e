#pragma once

#include <cstddef>
#include <limits>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/value/update.h"
#include "graphsub/v1/graphsub.pb.h"
#include "server/codec/values.h"

namespace graphsub::server {

// What depends on the server's flags. The defaults suit a batch that was accepted before.
struct BatchRules {
  size_t max_id_bytes = std::numeric_limits<size_t>::max();
  size_t max_update_bytes = std::numeric_limits<size_t>::max();
  Micros latest_time = kLatestTime;
  Micros future_after = kLatestTime;  // An edge with a later time is counted.
  ValueOrigin origin = ValueOrigin::kAccepted;
};

struct DecodedBatch {
  UpdateBatch updates;
  v1::Batch header;  // All fields but the updates.
  bool has_puts = false;
  uint64_t future_edges = 0;
};

// Decodes and validates an encoded v1::Batch. A refusal names the first invalid update.
absl::StatusOr<DecodedBatch> DecodeBatch(std::string_view bytes, const BatchRules& rules = {});

// Whether `kind` puts an edge.
inline bool PutsEdge(UpdateKind kind) {
  return kind == UpdateKind::kPutEdge || kind == UpdateKind::kPutEdgeIfNewer;
}

// The encoded batch of an encoded PublishRequest or PublishStreamRequest.
absl::StatusOr<std::string> BatchOfRequest(std::string_view request);

}  // namespace graphsub::server
