#include "client/files/words.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"

namespace graphsub::client::files {

std::string_view TrimSlowly(std::string_view text) {
  // The last three are a no-break space, a zero-width space and a byte-order mark. DOS ends files
  // with \x1a.
  static constexpr std::array<std::string_view, 7> kSpaces = {" ",      "\t",     "\n",    "\x1a",
                                                              "\u00a0", "\u200b", "\ufeff"};
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      TakePrefix(text, space);
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string Folded(std::string_view name) {
  std::string folded;
  for (const char c : Trim(name)) {
    if (c != ' ' && c != '_' && c != '-') folded += absl::ascii_tolower(c);
  }
  return folded;
}

bool IsOneOf(std::string_view word, std::string_view words) {
  while (!words.empty()) {
    const std::string_view next = words.substr(0, words.find(' '));
    if (next == word) return true;
    words.remove_prefix(std::min(words.size(), next.size() + 1));
  }
  return false;
}

}  // namespace graphsub::client::files
