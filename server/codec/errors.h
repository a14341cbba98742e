#pragma once

// A refusal travels as an absl::Status that carries the API's Error. Each reason gets its code
// here and nowhere else; Abseil's codes are gRPC's.

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "graphsub/v1/graphsub.pb.h"

namespace graphsub::server {

absl::Status Refusal(v1::ErrorReason reason, std::string message);

// `limit` is the name of its flag, and is added to the message.
absl::Status LimitRefusal(v1::ErrorReason reason, const char* limit, const std::string& message);

// "`what` has `size` bytes; the limit is `most`".
absl::Status TooLarge(const char* what, size_t size, const char* limit, uint64_t most);

// Blames one of a request's items, such as the "update" at `index`.
absl::Status AtIndex(const absl::Status& status, const char* item, size_t index);

// For a refusal by the engine, which is about a pattern, its parameters or the work limit.
absl::Status EngineRefusal(const absl::Status& status);

absl::Status ShuttingDown();

v1::Error ErrorOf(const absl::Status& status);
absl::Status StatusOf(const v1::Error& error);

// A user's text for a message: in quotes, with control characters escaped, and cut if long.
std::string Quoted(std::string_view text);

// At most `bytes` of `text`, not ending inside a character.
std::string_view Utf8Prefix(std::string_view text, size_t bytes);

}  // namespace graphsub::server
