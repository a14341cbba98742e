#include "client/base/duration.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <span>
#include <system_error>

namespace graphsub::client {
namespace {

struct Unit {
  std::string_view name;
  int64_t micros;
};

constexpr int64_t kSecond = 1'000'000;
constexpr int64_t kMinute = 60 * kSecond;
constexpr int64_t kHour = 60 * kMinute;
constexpr int64_t kDay = 24 * kHour;

// `ms` stands before `m`, which it starts with.
constexpr std::array<Unit, 5> kShortUnits = {
    {{"d", kDay}, {"h", kHour}, {"ms", 1000}, {"m", kMinute}, {"s", kSecond}}};
constexpr std::array<Unit, 2> kDateUnits = {{{"W", 7 * kDay}, {"D", kDay}}};
constexpr std::array<Unit, 3> kTimeUnits = {{{"H", kHour}, {"M", kMinute}, {"S", kSecond}}};

bool TakePrefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::string_view TakeDigits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

// Adds all the amounts in `text`, times `sign`, to `total`. With `iso`, each may have a sign too.
bool AddAmounts(std::string_view text, std::span<const Unit> units, bool iso, int64_t sign,
                int64_t& total) {
  while (!text.empty()) {
    const int64_t factor = iso && TakePrefix(text, "-") ? -sign : sign;
    const std::string_view whole = TakeDigits(text);
    const std::string_view fraction = TakePrefix(text, ".") ? TakeDigits(text) : "";
    while (!iso && text.starts_with(' ')) text.remove_prefix(1);
    const auto unit =
        std::ranges::find_if(units, [&](const Unit& each) { return TakePrefix(text, each.name); });
    if (unit == units.end() || whole.size() + fraction.size() == 0) return false;

    int64_t amount = 0;
    if (!whole.empty() &&
        std::from_chars(whole.data(), whole.data() + whole.size(), amount).ec != std::errc()) {
      return false;
    }
    int64_t part = 0;
    for (size_t i = fraction.size(); i-- > 0;) {
      part = (part + ((fraction[i] - '0') * unit->micros)) / 10;
    }
    if (__builtin_mul_overflow(amount, factor * unit->micros, &amount) ||
        __builtin_add_overflow(total, amount, &total) ||
        __builtin_add_overflow(total, factor * part, &total)) {
      return false;
    }
  }
  return true;
}

bool AddIso(std::string_view text, int64_t& total) {
  const int64_t sign = TakePrefix(text, "-") ? -1 : 1;
  if (!TakePrefix(text, "P") || text.empty() || text.ends_with('T')) return false;
  const std::string_view date = text.substr(0, text.find('T'));
  text.remove_prefix(std::min(date.size() + 1, text.size()));
  return AddAmounts(date, kDateUnits, /*iso=*/true, sign, total) &&
         AddAmounts(text, kTimeUnits, /*iso=*/true, sign, total);
}

}  // namespace

std::optional<std::chrono::microseconds> ReadDuration(std::string_view text) {
  if (text.empty()) return std::nullopt;
  int64_t total = 0;
  const bool valid = text.find('P') != std::string_view::npos
                         ? AddIso(text, total)
                         : text == "0" || AddAmounts(text, kShortUnits, /*iso=*/false, 1, total);
  return valid ? std::optional(std::chrono::microseconds(total)) : std::nullopt;
}

}  // namespace graphsub::client
