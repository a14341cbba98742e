#include "core/pattern/error.h"

#include <algorithm>
#include <cstddef>

#include "absl/strings/str_cat.h"
#include "core/value/unicode.h"

namespace graphsub {
namespace {

// Code points shown on each side of an error.
constexpr size_t kContext = 60;

std::string_view SkipCodePoints(std::string_view text, size_t count) {
  for (; count > 0 && !text.empty(); --count) text.remove_prefix(FirstCodePoint(text).bytes);
  return text;
}

// The first `most` code points, one for one, and `...` if there are more.
std::string Printable(std::string_view text, size_t most) {
  std::string shown;
  for (; most > 0 && !text.empty(); --most) {
    const CodePoint point = FirstCodePoint(text);
    if (IsPrintable(point.value)) {
      shown += text.substr(0, point.bytes);
    } else {
      shown += text.front() == '\t' || text.front() == '\n' || text.front() == '\r' ? ' ' : '?';
    }
    text.remove_prefix(point.bytes);
  }
  return text.empty() ? shown : shown + "...";
}

}  // namespace

absl::Status ErrorAt(std::string_view text, syntax::Range range, std::string_view message) {
  const size_t begin = std::min(range.begin, text.size());
  std::string_view before = text.substr(0, begin);
  const auto line = std::ranges::count(before, '\n') + 1;
  before.remove_prefix(before.rfind('\n') + 1);
  const std::string_view after = text.substr(begin, text.find_first_of("\r\n", begin) - begin);

  const size_t indent = CountCodePoints(before);
  const std::string lead =
      indent <= kContext ? Printable(before, kContext)
                         : "..." + Printable(SkipCodePoints(before, indent - kContext), kContext);
  const size_t width = CountCodePoints(after.substr(0, std::max(range.end, begin) - begin));
  return absl::InvalidArgumentError(
      absl::StrCat("line ", line, ", column ", indent + 1, ": ", std::string(message), "\n  ", lead,
                   Printable(after, kContext), "\n  ", std::string(CountCodePoints(lead), ' '),
                   std::string(std::clamp<size_t>(width, 1, kContext), '^')));
}

namespace syntax {

void Errors::Report(Range range, std::string_view message) {
  if (!any()) status_ = ErrorAt(text_, range, message);
}

void Errors::ReportLimit(Range range, std::string_view what, std::string_view name,
                         uint64_t limit) {
  Report(range,
         absl::StrCat(std::string(what), " exceeds the ", std::string(name), " limit of ", limit));
}

std::string Quote(std::string_view text) { return "'" + Printable(text, kContext) + "'"; }

}  // namespace syntax
}  // namespace graphsub
