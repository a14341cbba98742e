#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "client/files/source.h"

namespace graphsub::client::files {

// Where the JSON value or key that starts at `from` in the text of `input` ends. It reads more as
// it needs, and gives nothing if the input ends first, or the offset would pass `limit`.
std::optional<size_t> FindJsonEnd(TextInput& input, size_t from, size_t limit = SIZE_MAX);

// Cuts JSON Lines, arrays or a run of indented objects into the text of each update, so that no
// more than one is in memory.
class JsonSplitter {
 public:
  explicit JsonSplitter(Context& context) : context_(context), input_(context.input) {}

  // On kUpdate, `text` lasts until the next call.
  Result Next(std::string_view& text);

  bool found_array() const { return found_array_; }

 private:
  // The first character of the next value, past white space, comments and an array's punctuation.
  std::optional<char> FindValue();
  Result TakeLine(std::string_view& text);
  Result TakeBalanced(std::string_view& text);

  Context& context_;
  TextInput& input_;
  bool in_array_ = false;
  bool found_array_ = false;
  std::optional<bool> indented_;  // Whether objects outside arrays span lines.
};

}  // namespace graphsub::client::files
