#include "core/value/temporal.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstddef>
#include <span>
#include <system_error>

#include "absl/status/status.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/time/civil_time.h"
#include "absl/time/time.h"

namespace graphsub {
namespace {

struct Unit {
  char letter;
  Micros length;
};
constexpr std::array<Unit, 2> kDateUnits = {{{'W', kWeek}, {'D', kDay}}};
constexpr std::array<Unit, 3> kTimeUnits = {{{'H', kHour}, {'M', kMinute}, {'S', kSecond}}};

constexpr absl::CivilSecond kEpoch(1970, 1, 1);

// Takes pieces off the front of a text. A piece that is not there makes the whole reading fail.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool ok() const { return ok_; }
  bool done() const { return rest_.empty(); }
  char Peek() const { return done() ? '\0' : absl::ascii_toupper(rest_.front()); }
  void Require(bool condition) { ok_ = ok_ && condition; }

  bool Accept(char letter) {
    if (done() || Peek() != letter) return false;
    rest_.remove_prefix(1);
    return true;
  }

  int Sign() {
    if (Accept('-')) return -1;
    Accept('+');
    return 1;
  }

  int64_t Number() { return ToInteger(Digits(rest_.size())); }

  int64_t Field(size_t width, int64_t most) {
    const std::string_view digits = Digits(width);
    const int64_t value = ToInteger(digits);
    Require(digits.size() == width && value <= most);
    return value;
  }

  // An optional decimal fraction of `unit`, cut to whole microseconds.
  Micros Fraction(Micros unit) {
    if (!Accept('.') && !Accept(',')) return 0;
    const std::string_view digits = Digits(rest_.size());
    Micros part = 0;
    for (size_t i = digits.size(); i-- > 0;) part = (part + ((digits[i] - '0') * unit)) / 10;
    return part;
  }

 private:
  std::string_view Digits(size_t most) {
    const std::string_view digits =
        rest_.substr(0, std::min(most, rest_.find_first_not_of("0123456789")));
    Require(!digits.empty());
    rest_.remove_prefix(digits.size());
    return digits;
  }

  int64_t ToInteger(std::string_view digits) {
    int64_t value = 0;
    Require(std::from_chars(digits.data(), digits.data() + digits.size(), value).ec == std::errc());
    return value;
  }

  std::string_view rest_;
  bool ok_ = true;
};

// Reads amounts of `units`, in their order, up to a `T` or the end.
Micros ReadAmounts(Scanner& in, std::span<const Unit> units) {
  Micros total = 0;
  while (in.ok() && !in.done() && in.Peek() != 'T') {
    const int sign = in.Sign();
    const int64_t whole = in.Number();
    Scanner fraction = in;  // Its worth is known only once the unit is.
    in.Fraction(0);
    while (!units.empty() && !in.Accept(units.front().letter)) units = units.subspan(1);
    in.Require(!units.empty());
    if (!in.ok()) break;
    const Micros unit = units.front().length;
    units = units.subspan(1);
    Micros amount = 0;
    in.Require(!__builtin_mul_overflow(whole, unit, &amount) &&
               !__builtin_add_overflow(amount, fraction.Fraction(unit), &amount) &&
               !__builtin_add_overflow(total, sign * amount, &total));
  }
  return total;
}

Micros ReadTimeOfDay(Scanner& in) {
  Micros time = in.Field(2, 23) * kHour;
  if (!in.Accept(':')) return time;
  time += in.Field(2, 59) * kMinute;
  if (!in.Accept(':')) return time;
  time += in.Field(2, 59) * kSecond;
  return time + in.Fraction(kSecond);
}

Micros ReadOffset(Scanner& in) {
  if (in.done() || in.Accept('Z')) return 0;
  in.Require(in.Peek() == '+' || in.Peek() == '-');
  const int sign = in.Sign();
  Micros offset = in.Field(2, 23) * kHour;
  if (in.Accept(':') || !in.done()) offset += in.Field(2, 59) * kMinute;
  return sign * offset;
}

// Such as `.25`; empty for no microseconds.
std::string FormatFraction(uint64_t micros) {
  if (micros == 0) return "";
  std::string text = absl::StrCat(".", absl::Dec(micros, absl::kZeroPad6));
  text.erase(text.find_last_not_of('0') + 1);
  return text;
}

}  // namespace

bool IsWritableTime(Micros time) {
  constexpr Micros kFirst = (absl::CivilSecond(0, 1, 1) - kEpoch) * kSecond;
  constexpr Micros kEnd = (absl::CivilSecond(10000, 1, 1) - kEpoch) * kSecond;
  return time >= kFirst && time < kEnd;
}

absl::StatusOr<Micros> ParseIsoDuration(std::string_view text) {
  Scanner in(text);
  const int sign = in.Sign();
  in.Require(in.Accept('P') && !in.done());
  if (in.ok() && text.find_first_of("YyMm") < text.find_first_of("Tt")) {
    return absl::InvalidArgumentError(
        "months and years have no fixed length; use days, as in 'P30D' (minutes follow a T: "
        "'PT5M')");
  }
  Micros total = ReadAmounts(in, kDateUnits);
  if (in.Accept('T')) {
    in.Require(!in.done());
    in.Require(!__builtin_add_overflow(total, ReadAmounts(in, kTimeUnits), &total));
  }
  if (!in.ok() || !in.done() || __builtin_mul_overflow(total, sign, &total)) {
    return absl::InvalidArgumentError("expected an ISO 8601 duration, such as 'PT10M' or 'P1DT2H'");
  }
  return total;
}

absl::StatusOr<Micros> ParseIsoTime(std::string_view text) {
  Scanner in(text);
  const int64_t year = in.Field(4, 9999);
  in.Require(in.Accept('-'));
  const int64_t month = in.Field(2, 12);
  in.Require(in.Accept('-'));
  const int64_t day = in.Field(2, 31);
  const absl::CivilSecond date(year, month, day);
  in.Require(date.month() == month && date.day() == day);
  Micros time = (date - kEpoch) * kSecond;
  if (in.Accept('T') || in.Accept(' ')) {
    time += ReadTimeOfDay(in);
    time -= ReadOffset(in);
  }
  if (!in.ok() || !in.done() || !IsWritableTime(time)) {
    return absl::InvalidArgumentError("expected an ISO 8601 time, such as '2026-01-05T10:00:00Z'");
  }
  return time;
}

std::string FormatIsoDuration(Micros duration) {
  if (duration == 0) return "PT0S";
  const char* sign = duration < 0 ? "-" : "";
  auto rest = static_cast<uint64_t>(duration);
  if (duration < 0) rest = -rest;
  std::string text = "P";
  const auto take = [&](uint64_t unit, const char* letter) {
    if (rest >= unit) absl::StrAppend(&text, sign, rest / unit, letter);
    rest %= unit;
  };
  take(kDay, "D");
  if (rest != 0) text += 'T';
  take(kHour, "H");
  take(kMinute, "M");
  if (rest != 0) absl::StrAppend(&text, sign, rest / kSecond, FormatFraction(rest % kSecond), "S");
  return text;
}

std::string FormatIsoTime(Micros time) {
  return absl::FormatTime("%E4Y-%m-%dT%H:%M:%E*SZ", absl::FromUnixMicros(time),
                          absl::UTCTimeZone());
}

std::optional<int64_t> DurationComponent(Micros duration, std::string_view name) {
  if (name == "days") return duration / kDay;
  if (name == "hours") return duration / kHour;
  if (name == "minutes") return duration / kMinute;
  if (name == "seconds") return duration / kSecond;
  if (name == "milliseconds") return duration / kMillisecond;
  return std::nullopt;
}

std::optional<int64_t> TimeComponent(Micros time, std::string_view name) {
  const absl::Time instant = absl::FromUnixMicros(time);
  const absl::CivilSecond civil = kEpoch + absl::ToUnixSeconds(instant);
  if (name == "year") return civil.year();
  if (name == "month") return civil.month();
  if (name == "day") return civil.day();
  if (name == "hour") return civil.hour();
  if (name == "minute") return civil.minute();
  if (name == "second") return civil.second();
  if (name == "dayOfWeek") return static_cast<int64_t>(absl::GetWeekday(civil)) + 1;
  if (name == "epochSeconds") return absl::ToUnixSeconds(instant);
  if (name == "epochMillis") return absl::ToUnixMillis(instant);
  return std::nullopt;
}

}  // namespace graphsub
