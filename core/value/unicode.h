#pragma once

// What patterns need to know about UTF-8 text.

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace graphsub {

struct CodePoint {
  static constexpr int32_t kInvalid = -1;

  int32_t value = kInvalid;
  size_t bytes = 1;
};

// The first of `text`, which must not be empty. A byte that is not UTF-8 is one invalid point.
CodePoint FirstCodePoint(std::string_view text);
size_t CountCodePoints(std::string_view text);
// False for a surrogate, or a number beyond Unicode.
bool AppendCodePoint(int32_t point, std::string& text);

// A letter, digit, mark or connector, in any script.
bool IsNameCharacter(int32_t point);
bool IsSpaceCharacter(int32_t point);
// False for what could move a terminal's cursor or reorder its text.
bool IsPrintable(int32_t point);

// Unicode's simple case mappings, one code point to one, except that ß becomes SS.
std::string ToLowerCase(std::string_view text);
std::string ToUpperCase(std::string_view text);

}  // namespace graphsub
