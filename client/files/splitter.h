#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace graphsub::client::files {

// Splits the rows of a table into cells, by RFC 4180. Cells are trimmed outside their quotes.
class Splitter {
 public:
  // As a separator: any run of spaces and tabs.
  static constexpr char kWhitespace = ' ';

  enum class Result : uint8_t { kRow, kIncomplete, kTextAfterQuote };

  // A `quote` of 0 makes every character stand for itself.
  Splitter(char separator, char quote);

  // Splits the row that `text` starts with.
  Result Split(std::string_view text);

  // After kRow. Cells last as long as the text, and until the next Split.
  std::span<std::string_view> cells() { return cells_; }
  size_t bytes() const { return bytes_; }
  size_t lines() const { return lines_; }

 private:
  bool IsPadding(char c) const { return c == ' ' || (c == '\t' && separator_ != '\t'); }
  // From the opening quote at `next` to after the closing one. False if that is not in `text`.
  bool TakeQuoted(std::string_view text, size_t& next);

  char separator_;
  char quote_;
  std::array<bool, 256> ends_cell_{};
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;  // Holds the cells that had doubled quotes.
  size_t bytes_ = 0;
  size_t lines_ = 0;
};

}  // namespace graphsub::client::files
