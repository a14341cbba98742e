#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/status.h"

namespace graphsub::client {

// The numbers and meanings are those of ErrorReason in graphsub.proto.
enum class ErrorReason : uint8_t {
  kUnspecified = 0,
  kInvalidRequest = 1,
  kInvalidUpdate = 2,
  kInvalidPattern = 3,
  kTooLarge = 4,
  kLimitReached = 5,
  kSlowReader = 6,
  kBatchOutOfOrder = 7,
  kWrongStore = 8,
  kPatternMismatch = 9,
  kEventsGone = 10,
  kNotFound = 11,
  kDropped = 12,
  kTakenOver = 13,
  kUnauthenticated = 14,
  kPermissionDenied = 15,
  kUnavailable = 16,
  kStorageFailed = 17,
  kWrongShard = 18,
  kNotSupported = 19,
  kProducerForgotten = 20,
};

struct ErrorDetails {
  ErrorReason reason = ErrorReason::kUnspecified;
  bool retryable = false;       // The same request may succeed later.
  std::optional<size_t> index;  // Of the update or pattern at fault, from 0.
  std::string limit;            // The limit that was hit, by the name of the server's flag.
};

// What a status from this library knows beyond its code and message.
ErrorDetails GetErrorDetails(const absl::Status& status);

}  // namespace graphsub::client
