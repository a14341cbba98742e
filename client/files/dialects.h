#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "client/files/layout.h"
#include "client/files/text_input.h"

namespace graphsub::client::files {

// Matrix Market files and Zeek logs are tables that declare their own layout. If `input` starts
// with such a declaration, this consumes it and returns what it says.
absl::StatusOr<std::optional<Layout>> ReadDeclaredLayout(TextInput& input);

}  // namespace graphsub::client::files
