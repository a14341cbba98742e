#include "core/value/unicode.h"

#include <utf8proc.h>

#include <array>

#include "absl/strings/str_replace.h"

namespace graphsub {
namespace {

std::string MapCodePoints(std::string_view text, utf8proc_int32_t (*map)(utf8proc_int32_t)) {
  std::string mapped;
  mapped.reserve(text.size());
  while (!text.empty()) {
    const CodePoint point = FirstCodePoint(text);
    if (point.value == CodePoint::kInvalid) {
      mapped += text.front();
    } else {
      AppendCodePoint(map(point.value), mapped);
    }
    text.remove_prefix(point.bytes);
  }
  return mapped;
}

}  // namespace

CodePoint FirstCodePoint(std::string_view text) {
  utf8proc_int32_t value = 0;
  const utf8proc_ssize_t bytes =
      utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                       static_cast<utf8proc_ssize_t>(text.size()), &value);
  if (bytes <= 0) return {};
  return {.value = value, .bytes = static_cast<size_t>(bytes)};
}

size_t CountCodePoints(std::string_view text) {
  size_t count = 0;
  for (; !text.empty(); ++count) text.remove_prefix(FirstCodePoint(text).bytes);
  return count;
}

bool AppendCodePoint(int32_t point, std::string& text) {
  if (!utf8proc_codepoint_valid(point)) return false;
  std::array<utf8proc_uint8_t, 4> bytes{};
  text.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(point, bytes.data()));
  return true;
}

bool IsNameCharacter(int32_t point) {
  const utf8proc_category_t category = utf8proc_category(point);
  return category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_PC;
}

bool IsSpaceCharacter(int32_t point) {
  constexpr int32_t kByteOrderMark = 0xfeff;
  const utf8proc_category_t category = utf8proc_category(point);
  return point == kByteOrderMark ||
         (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_ZP);
}

bool IsPrintable(int32_t point) {
  const utf8proc_category_t category = utf8proc_category(point);
  return point != CodePoint::kInvalid && category < UTF8PROC_CATEGORY_ZL;
}

std::string ToLowerCase(std::string_view text) { return MapCodePoints(text, utf8proc_tolower); }

std::string ToUpperCase(std::string_view text) {
  // utf8proc would give the rare capital sharp s.
  return MapCodePoints(absl::StrReplaceAll({text.data(), text.size()}, {{"ß", "SS"}}),
                       utf8proc_toupper);
}

}  // namespace graphsub
