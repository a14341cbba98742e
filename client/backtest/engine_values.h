#pragma once

// Conversions between the client's data and the engine's, for programs that hold both.

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/data/update.h"
#include "client/cpp/data/value.h"
#include "core/value/update.h"
#include "core/value/value.h"

namespace graphsub::client {

// InvalidArgument for a part of the graph, or a time zone that this machine does not know.
absl::StatusOr<graphsub::Value> ToEngine(const Value& value);
Value FromEngine(const graphsub::Value& value);

// `update` must have passed Validate. After an error `batch` is as it was.
absl::Status AddToBatch(const Update& update, UpdateBatch& batch);

}  // namespace graphsub::client
