#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "client/cpp/data/value.h"

namespace graphsub::client::files {

// Reads an integer or a float whose decimal mark is `mark` (`.` or `,`), and whose digits may be
// grouped in threes. Nothing for other text, and where a number would lose something: a leading
// zero, or digits beyond 64 bits.
std::optional<Value> ParseNumber(std::string_view text, char mark);

// A number as accounts write it: `$1,250.50`, `-12 €`, `EUR 5`, `(3.50)` or `7%`.
struct Amount {
  // Nothing if `text` is a plain number, or no number at all.
  static std::optional<Amount> Parse(std::string_view text);

  std::string number;  // For ParseNumber.
  std::string unit;
};

}  // namespace graphsub::client::files
