#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "client/cpp/error.h"

namespace graphsub::client::internal {

// The code follows from the reason, or is `fallback` if there is none.
absl::Status MakeError(const std::string& message, const ErrorDetails& details,
                       absl::StatusCode fallback = absl::StatusCode::kUnknown);

// From the bytes of the API's Error message.
absl::Status DecodeError(std::string_view encoded, absl::StatusCode fallback);

absl::Status WithIndex(const absl::Status& status, std::optional<size_t> index);

absl::Status Unavailable(const std::string& message);  // Retryable.
absl::Status Garbled();
absl::Status Cancelled();

}  // namespace graphsub::client::internal
