#pragma once

#include <cstdint>
#include <string_view>

#include "absl/status/statusor.h"

// Almost any text splits into rows of words, and so would load as an edge list of nonsense. Other
// formats are therefore looked for first, by how they begin, and are either read as what they are
// or refused by name.

namespace graphsub::client::files {

enum class TextFormat : uint8_t { kTable, kJson, kGraphMl, kSif };

// `sample` is the first whole lines of the file at `path`, which do not start with JSON.
// InvalidArgument names a format that is not read, and says what to do.
absl::StatusOr<TextFormat> DetectFormat(std::string_view sample, std::string_view path);

}  // namespace graphsub::client::files
