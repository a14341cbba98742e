#include "client/files/splitter.h"

#include <algorithm>

#include "absl/strings/str_replace.h"
#include "client/files/words.h"

namespace graphsub::client::files {

Splitter::Splitter(char separator, char quote) : separator_(separator), quote_(quote) {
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
    if (text[next] == quote_ && quote_ != 0) {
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
  size_t end = text.find(quote_, start);
  bool doubled = false;
  while (end < text.size() - 1 && text[end + 1] == quote_) {
    doubled = true;
    end = text.find(quote_, end + 2);
  }
  if (end == std::string_view::npos) return false;
  std::string_view cell = text.substr(start, end - start);
  lines_ += std::ranges::count(cell, '\n');
  if (doubled) {
    const std::string quote(1, quote_);
    cell =
        unescaped_.emplace_back(absl::StrReplaceAll(std::string(cell), {{quote + quote, quote}}));
  }
  cells_.push_back(cell);
  next = end + 1;
  return true;
}

}  // namespace graphsub::client::files
