#pragma once

#include <string_view>

#include "absl/status/status.h"
#include "core/pattern/syntax.h"

namespace graphsub::core {

// Refuses a checked pattern whose plan would be huge. Thread-safe.
absl::Status Vet(std::string_view text, const syntax::CheckedQuery& query);

}  // namespace graphsub::core
