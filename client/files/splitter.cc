#include "client/files/splitter.h"

#include <algorithm>

#include "absl/strings/str_replace.h"
#include "client/files/words.h"

namespace graphsub::client::files {

Splitter::Splitter(char separator) : separator_(separator) {
  ends_cell_['\n'] = true;
  ends_cell_['\t'] = separator == kWhitespace;
  ends_cell_[static_cast<uint8_t>(separator)] = true;
}

Splitter::Result Splitter::Split(std::string_view text) {
  cells_.clear();
  if (!unescaped_.empty()) unescaped_.clear();
  lines_ = 1;
  const auto ends_cell = [&](size_t at) { return ends_cell_[static_cast<uint8_t>(text[at])]; };
  size_t next = 0;
  const auto skip_padding = [&] {
    while (next < text.size() && IsPadding(text[next])) ++next;
  };
  do {
    skip_padding();
    if (next == text.size()) return Result::kIncomplete;
    if (text[next] == '"') {
      if (!TakeQuoted(text, next)) return Result::kIncomplete;
      if (separator_ != kWhitespace) skip_padding();
      if (next < text.size() && !ends_cell(next)) return Result::kTextAfterQuote;
    } else if (separator_ != kWhitespace || text[next] != '\n') {
      const size_t start = next;
      while (next < text.size() && !ends_cell(next)) ++next;
      const std::string_view cell = Trim({text.data() + start, next - start});
      cells_.emplace_back(cell.data(), cell.size());
    }
    if (next == text.size()) return Result::kIncomplete;
  } while (text[next++] != '\n');
  bytes_ = next;
  return Result::kRow;
}

bool Splitter::TakeQuoted(std::string_view text, size_t& next) {
  const size_t start = next + 1;
  size_t end = text.find('"', start);
  bool doubled = false;
  while (end < text.size() - 1 && text[end + 1] == '"') {
    doubled = true;
    end = text.find('"', end + 2);
  }
  if (end == std::string_view::npos) return false;
  std::string_view cell = text.substr(start, end - start);
  lines_ += std::ranges::count(cell, '\n');
  if (doubled) {
    cell = unescaped_.emplace_back(absl::StrReplaceAll(std::string(cell), {{R"("")", R"(")"}}));
  }
  cells_.push_back(cell);
  next = end + 1;
  return true;
}

}  // namespace graphsub::client::files
