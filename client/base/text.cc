#include "client/base/text.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "absl/strings/str_cat.h"

namespace graphsub::client {
namespace {

struct Character {
  uint32_t code = 0xfffd;
  size_t size = 1;
  bool valid = false;
};

// simdjson only says whether a whole text is valid, and utf8proc would be one more library for
// every program that links the client.
Character FirstCharacter(std::string_view text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) return {.code = lead, .size = 1, .valid = true};
  const size_t size = 2 + (lead >= 0xe0 ? 1 : 0) + (lead >= 0xf0 ? 1 : 0);
  if (lead < 0xc2 || lead > 0xf4 || text.size() < size) return {};
  uint32_t code = lead & (0x7fU >> size);
  for (size_t i = 1; i < size; ++i) {
    const auto next = static_cast<uint8_t>(text[i]);
    if ((next & 0xc0U) != 0x80) return {};
    code = (code << 6U) | (next & 0x3fU);
  }
  constexpr std::array<uint32_t, 5> kLeast = {0, 0, 0x80, 0x800, 0x10000};
  if (code < kLeast[size] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) return {};
  return {.code = code, .size = size, .valid = true};
}

bool SteersTerminal(uint32_t code) {
  return code < 0x20 || (code >= 0x7f && code <= 0x9f) || (code >= 0x2028 && code <= 0x202e) ||
         (code >= 0x2066 && code <= 0x2069);
}

constexpr auto kIsPlain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };

void AppendEscaped(std::string_view text, bool json, std::string& out) {
  while (true) {
    const auto plain = static_cast<size_t>(std::ranges::find_if_not(text, kIsPlain) - text.begin());
    out.append(text.data(), plain);
    if (plain == text.size()) return;
    text.remove_prefix(plain);
    const Character next = FirstCharacter(text);
    if (next.code == '\n') {
      out += "\\n";
    } else if (next.code == '\t') {
      out += "\\t";
    } else if (next.code == '\r') {
      out += "\\r";
    } else if (!next.valid || SteersTerminal(next.code)) {
      absl::StrAppend(&out, "\\u", absl::Hex(next.code, absl::kZeroPad4));
    } else {
      if (json && next.size == 1) out += '\\';
      out.append(text.data(), next.size);
    }
    text.remove_prefix(next.size);
  }
}

}  // namespace

bool IsUtf8(std::string_view text) {
  // Nearly all text is ASCII, which shows eight bytes at a time.
  for (uint64_t word = 0; text.size() >= sizeof(word); text.remove_prefix(sizeof(word))) {
    std::memcpy(&word, text.data(), sizeof(word));
    if ((word & 0x8080808080808080) != 0) break;
  }
  if (std::ranges::all_of(text, [](char c) { return static_cast<uint8_t>(c) < 0x80; })) return true;
  while (!text.empty()) {
    const Character next = FirstCharacter(text);
    if (!next.valid) return false;
    text.remove_prefix(next.size);
  }
  return true;
}

void AppendJsonString(std::string_view text, std::string& out) {
  out += '"';
  AppendEscaped(text, /*json=*/true, out);
  out += '"';
}

std::string Printable(std::string_view text) {
  std::string out;
  AppendEscaped(text, /*json=*/false, out);
  return out;
}

std::string Quoted(std::string_view text) {
  constexpr size_t kMostBytes = 80;
  size_t size = 0;
  while (size < std::min(kMostBytes, text.size())) size += FirstCharacter(text.substr(size)).size;
  std::string out;
  AppendJsonString(text.substr(0, size), out);
  if (size < text.size()) out += "...";
  return out;
}

}  // namespace graphsub::client
