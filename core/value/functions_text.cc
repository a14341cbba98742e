// Functions of strings. Places and lengths count code points.

#include <algorithm>
#include <array>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "core/value/bounded.h"
#include "core/value/function_registry.h"
#include "core/value/unicode.h"

namespace graphsub {
namespace {

using Type = Value::Type;

// The bytes of the first `count` code points, or of all if there are fewer.
size_t BytesOf(std::string_view text, int64_t count) {
  size_t bytes = 0;
  for (; count > 0 && bytes < text.size(); --count)
    bytes += FirstCodePoint(text.substr(bytes)).bytes;
  return bytes;
}

// In linear time on any input, unlike find.
size_t FindText(std::string_view text, std::string_view part) {
  const void* found = memmem(text.data(), text.size(), part.data(), part.size());
  return found == nullptr ? std::string_view::npos : static_cast<const char*>(found) - text.data();
}

CallResult Lower(Row in) { return BoundedString(ToLowerCase(in[0].as_string())); }
CallResult Upper(Row in) { return BoundedString(ToUpperCase(in[0].as_string())); }
CallResult CharLength(Row in) { return CountValue(CountCodePoints(in[0].as_string())); }

CallResult Substring(Row in) {
  if (in[1].as_int() < 0 || (in.size() > 2 && in[2].as_int() < 0)) return std::nullopt;
  std::string_view text = in[0].as_string();
  text.remove_prefix(BytesOf(text, in[1].as_int()));
  return Value::String(in.size() > 2 ? text.substr(0, BytesOf(text, in[2].as_int())) : text);
}

CallResult Left(Row in) { return Substring(std::array{in[0], Value::Int(0), in[1]}); }

CallResult Right(Row in) {
  if (in[1].as_int() < 0) return std::nullopt;
  const std::string_view text = in[0].as_string();
  return Value::String(
      text.substr(BytesOf(text, static_cast<int64_t>(CountCodePoints(text)) - in[1].as_int())));
}

template <bool Front, bool Back>
CallResult Trim(Row in) {
  const std::string_view text = in[0].as_string();
  size_t begin = Front ? text.size() : 0;
  size_t end = Back ? 0 : text.size();
  for (size_t at = 0; at < text.size();) {
    const CodePoint point = FirstCodePoint(text.substr(at));
    const bool drop =
        in.size() > 1
            ? FindText(in[1].as_string(), text.substr(at, point.bytes)) != std::string_view::npos
            : absl::ascii_isspace(text[at]) || IsSpaceCharacter(point.value);
    if (!drop) {
      begin = std::min(begin, at);
      end = std::max(end, at + point.bytes);
    }
    at += point.bytes;
  }
  return Value::String(begin < end ? text.substr(begin, end - begin) : "");
}

uint64_t TrimSteps(Row in) {
  return in.size() > 1 ? in[0].as_string().size() * in[1].as_string().size() / 256 : 0;
}

// An empty separator stands between any two code points.
std::vector<std::string_view> Pieces(std::string_view text, std::string_view separator) {
  std::vector<std::string_view> pieces;
  while (!text.empty()) {
    const size_t end = separator.empty() ? FirstCodePoint(text).bytes : FindText(text, separator);
    if (end >= text.size()) break;
    pieces.push_back(text.substr(0, end));
    text.remove_prefix(end + separator.size());
  }
  pieces.push_back(text);
  return pieces;
}

// Each byte may end a piece.
uint64_t PieceSteps(Row in) { return 2 * in[0].as_string().size(); }

CallResult Replace(Row in) {
  std::vector<std::string_view> pieces = Pieces(in[0].as_string(), in[1].as_string());
  if (in[1].as_string().empty()) {
    if (!in[0].as_string().empty()) pieces.emplace_back();
    pieces.emplace(pieces.begin());
  }
  std::string text(pieces.front());
  for (size_t i = 1; i < pieces.size() && text.size() <= kMaxComputedBytes; ++i) {
    text.append(in[2].as_string()).append(pieces[i]);
  }
  return BoundedString(text);
}

uint64_t ReplaceSteps(Row in) {
  const size_t most = (in[0].as_string().size() + 1) * in[2].as_string().size();
  return PieceSteps(in) + std::min(most, kMaxComputedBytes) / 256;
}

CallResult Split(Row in) {
  std::vector<std::string_view> pieces = {in[0].as_string()};
  for (const Value& separator : in[1].type() == Type::kList ? in[1].as_list() : in.subspan(1)) {
    if (separator.type() != Type::kString) return std::nullopt;
    std::vector<std::string_view> finer;
    for (const std::string_view piece : pieces) {
      std::ranges::copy(Pieces(piece, separator.as_string()), std::back_inserter(finer));
    }
    pieces = std::move(finer);
  }
  std::vector<Value> items;
  items.reserve(pieces.size());
  for (const std::string_view piece : pieces) items.push_back(Value::String(piece));
  return BoundedList(std::move(items));
}

uint64_t SplitSteps(Row in) {
  return PieceSteps(in) * (in[1].type() == Type::kList ? in[1].as_list().size() : 1);
}

}  // namespace

std::span<const FunctionEntry> TextFunctions() {
  // clang-format off
  static constexpr auto kTable = std::to_array<FunctionEntry>({
      {"toLower(STRING) -> STRING", Lower, "By Unicode's simple mapping, one code point to one.",
       {.constant = Function::kToLower}},
      {"toUpper(STRING) -> STRING", Upper, "The same, except that `ß` becomes `SS`.",
       {.constant = Function::kToUpper}},
      {"lower(STRING) -> STRING", Lower, "The same as `toLower`."},
      {"upper(STRING) -> STRING", Upper, "The same as `toUpper`."},
      {"char_length(STRING) -> INTEGER", CharLength, "The number of code points."},
      {"character_length(STRING) -> INTEGER", CharLength, "The same as `char_length`."},
      {"substring(STRING, INTEGER, INTEGER?) -> STRING", Substring,
       "From that place, counted from 0, for that length or to the end."},
      {"left(STRING, INTEGER) -> STRING", Left, "That many code points from the start."},
      {"right(STRING, INTEGER) -> STRING", Right, "That many code points from the end."},
      {"trim(STRING) -> STRING", Trim<true, true>, "Without white space at either end."},
      {"btrim(STRING, STRING?) -> STRING", Trim<true, true>,
       "Without those characters, or white space, at either end.", {.steps = TrimSteps}},
      {"ltrim(STRING, STRING?) -> STRING", Trim<true, false>, "The same, at the start.",
       {.steps = TrimSteps}},
      {"rtrim(STRING, STRING?) -> STRING", Trim<false, true>, "The same, at the end.",
       {.steps = TrimSteps}},
      {"replace(STRING, STRING, STRING) -> STRING", Replace,
       "Replaces each occurrence of the second by the third.", {.steps = ReplaceSteps}},
      {"split(STRING, STRING|LIST) -> LIST", Split, "The pieces between the separators.",
       {.steps = SplitSteps}},
  });
  // clang-format on
  return kTable;
}

}  // namespace graphsub
