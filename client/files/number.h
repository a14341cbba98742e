#pragma once

#include <optional>
#include <string_view>

#include "client/cpp/data/value.h"

namespace graphsub::client::files {

// Reads an integer or a float whose decimal mark is `mark` (`.` or `,`), and whose digits may be
// grouped in threes. Nothing for other text, and where a number would lose something: a leading
// zero, or digits beyond 64 bits.
std::optional<Value> ParseNumber(std::string_view text, char mark);

}  // namespace graphsub::client::files
