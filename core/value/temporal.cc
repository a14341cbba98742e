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
#include "core/value/calendar.h"
#include "core/value/zone.h"

namespace graphsub {
namespace {

struct Unit {
  char letter;
  Micros length;
};
constexpr std::array<Unit, 4> kDateUnits = {
    {{'Y', 12 * kAverageMonth}, {'M', kAverageMonth}, {'W', kWeek}, {'D', kDay}}};
constexpr std::array<Unit, 3> kTimeUnits = {{{'H', kHour}, {'M', kMinute}, {'S', kSecond}}};

constexpr absl::CivilSecond kEpoch(1970, 1, 1);

// Takes pieces off the front of a text. A piece that is not there makes the whole reading fail.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool ok() const { return ok_; }
  bool done() const { return rest_.empty(); }
  char Peek(size_t ahead = 0) const {
    return ahead < rest_.size() ? absl::ascii_toupper(rest_[ahead]) : '\0';
  }
  size_t DigitsAhead() const {
    return std::min(rest_.size(), rest_.find_first_not_of("0123456789"));
  }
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
    const std::string_view digits = rest_.substr(0, std::min(most, DigitsAhead()));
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

struct Amounts {
  __int128_t months = 0;
  __int128_t micros = 0;
};

// Reads amounts of `units`, in their order, up to a `T` or the end.
void ReadAmounts(Scanner& in, std::span<const Unit> units, Amounts& total) {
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
    const __int128_t amount = (__int128_t{whole} * unit + fraction.Fraction(unit)) * sign;
    const bool in_months = unit >= kAverageMonth;
    if (in_months) total.months += amount / kAverageMonth;
    total.micros += in_months ? amount % kAverageMonth : amount;
  }
}

Micros ReadTimeOfDay(Scanner& in) {
  Micros time = in.Field(2, 23) * kHour;
  if (!in.Accept(':') && in.DigitsAhead() == 0) return time;
  time += in.Field(2, 59) * kMinute;
  if (!in.Accept(':') && in.DigitsAhead() == 0) return time;
  time += in.Field(2, 59) * kSecond;
  return time + in.Fraction(kSecond);
}

// The form `P0001-02-03T04:05:06`.
void ReadDurationAsTime(Scanner& in, Amounts& total) {
  total.months = in.Field(4, 9999) * 12;
  in.Require(in.Accept('-'));
  total.months += in.Field(2, 12);
  in.Require(in.Accept('-'));
  total.micros = in.Field(2, 31) * kDay;
  if (in.Accept('T')) total.micros += ReadTimeOfDay(in);
}

// A year, then perhaps a month and a day, a week and a day, or a day of the year.
Micros ReadDate(Scanner& in) {
  const int64_t year = in.Field(4, 9999);
  const auto goes_on = [&] { return in.Accept('-') || in.DigitsAhead() > 0 || in.Peek() == 'W'; };
  std::optional<Micros> date;
  if (!goes_on()) {
    date = CalendarDate(year, 1, 1);
  } else if (in.Accept('W')) {
    const int64_t week = in.Field(2, 53);
    date = WeekDate(year, week, goes_on() ? in.Field(1, 7) : 1);
  } else if (in.DigitsAhead() == 3) {
    date = OrdinalDate(year, in.Field(3, 366));
  } else {
    const int64_t month = in.Field(2, 12);
    date = CalendarDate(year, month, goes_on() ? in.Field(2, 31) : 1);
  }
  in.Require(date.has_value());
  return date.value_or(0);
}

absl::Status NotATime() {
  return absl::InvalidArgumentError("expected an ISO 8601 time, such as '2026-01-05T10:00:00Z'");
}

Micros ReadOffset(Scanner& in) {
  if (in.done() || in.Accept('Z')) return 0;
  in.Require(in.Peek() == '+' || in.Peek() == '-');
  const int sign = in.Sign();
  Micros offset = in.Field(2, 23) * kHour;
  if (in.Accept(':') || !in.done()) offset += in.Field(2, 59) * kMinute;
  if (in.Accept(':')) offset += in.Field(2, 59) * kSecond;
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

absl::StatusOr<Value> ParseIsoPeriod(std::string_view text) {
  Scanner in(text);
  const int sign = in.Sign();
  in.Require(in.Accept('P') && !in.done());
  Amounts total;
  if (in.DigitsAhead() == 4 && in.Peek(4) == '-') {
    ReadDurationAsTime(in, total);
  } else {
    ReadAmounts(in, kDateUnits, total);
    if (in.Accept('T')) {
      in.Require(!in.done());
      ReadAmounts(in, kTimeUnits, total);
    }
  }
  const auto months = static_cast<int64_t>(total.months * sign);
  const auto micros = static_cast<Micros>(total.micros * sign);
  if (!in.ok() || !in.done() || months != total.months * sign || micros != total.micros * sign) {
    return absl::InvalidArgumentError("expected an ISO 8601 duration, such as 'PT10M' or 'P1DT2H'");
  }
  return Value::Period(months, micros);
}

absl::StatusOr<Micros> ParseIsoDuration(std::string_view text) {
  const absl::StatusOr<Value> duration = ParseIsoPeriod(text);
  if (!duration.ok()) return duration.status();
  if (text.find_first_of("YyMm") < text.find_first_of("Tt") || duration->as_months() != 0) {
    return absl::InvalidArgumentError(
        "months and years have no fixed length; use days, as in 'P30D' (minutes follow a T: "
        "'PT5M')");
  }
  return duration->as_micros();
}

absl::StatusOr<Value> ParseIsoDate(std::string_view text) {
  Scanner in(text);
  const Micros midnight = ReadDate(in);
  if (in.Accept('T') || in.Accept(' '))
    in.Require(ParseIsoZonedTime(text).ok());
  else
    in.Require(in.done());
  if (!in.ok() || !IsWritableTime(midnight))
    return absl::InvalidArgumentError("expected an ISO 8601 date, such as '2026-01-05'");
  return Value::Date(midnight);
}

absl::StatusOr<Value> ParseIsoZonedTime(std::string_view text) {
  std::optional<Zone> zone = Zone();
  if (const size_t open = text.find('['); open != std::string_view::npos && text.ends_with(']')) {
    zone = FindZone(text.substr(open + 1, text.size() - open - 2));
    if (!zone)
      return absl::InvalidArgumentError("expected a known time zone, such as [Europe/Berlin]");
    text = text.substr(0, open);
  }
  Scanner in(text);
  Micros local = ReadDate(in);
  const bool has_hour = in.Accept('T') || in.Accept(' ');
  if (has_hour) local += ReadTimeOfDay(in);
  Value time =
      has_hour && !in.done() ? InZone(local - ReadOffset(in), *zone) : FromLocal(local, *zone);
  if (!in.ok() || !in.done() || !IsWritableTime(time.as_micros())) return NotATime();
  return time;
}

absl::StatusOr<Micros> ParseIsoTime(std::string_view text) {
  // Other forms of a date could be mistaken for numbers.
  if (text.size() < 10 || text[4] != '-' || text[7] != '-') return NotATime();
  const absl::StatusOr<Value> time = ParseIsoZonedTime(text);
  if (!time.ok()) return time.status();
  return time->as_micros();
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

std::string FormatIsoDate(Micros midnight) {
  return absl::FormatTime("%E4Y-%m-%d", absl::FromUnixMicros(midnight), absl::UTCTimeZone());
}

std::string FormatIsoZonedTime(const Value& time) {
  std::string text = FormatIsoTime(ToLocal(time));
  text.pop_back();
  text += FormatOffset(time.as_zone());
  const std::string region(RegionName(time.as_zone()));
  return region.empty() ? text : absl::StrCat(text, "[", region, "]");
}

std::string FormatIsoPeriod(int64_t months, Micros rest) {
  if (months == 0) return FormatIsoDuration(rest);
  std::string text = "P";
  if (months / 12 != 0) absl::StrAppend(&text, months / 12, "Y");
  if (months % 12 != 0) absl::StrAppend(&text, months % 12, "M");
  return rest == 0 ? text : text + FormatIsoDuration(rest).substr(1);
}

}  // namespace graphsub
