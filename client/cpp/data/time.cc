#include "client/cpp/data/time.h"

#include <algorithm>
#include <optional>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "client/base/duration.h"
#include "client/base/text.h"

namespace graphsub::client {
namespace {

namespace chrono = std::chrono;

constexpr int64_t kMicrosPerSecond = 1'000'000;
constexpr Time kFirstTime = chrono::sys_days(chrono::year(0) / 1 / 1);
constexpr Time kEndOfTime = chrono::sys_days(chrono::year(10'000) / 1 / 1);

// absl::ParseTime would need one attempt for each form that ISO 8601 allows, on every row of a
// file. Each method consumes what it recognises from the front of the text.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool done() const { return rest_.empty(); }

  bool Take(std::string_view word) {
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  std::string_view Digits(size_t most = std::string_view::npos) {
    size_t count = 0;
    while (count < std::min(most, rest_.size()) && rest_[count] >= '0' && rest_[count] <= '9') {
      ++count;
    }
    const std::string_view digits = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return digits;
  }

  bool Number(size_t width, int highest, int& number) {
    const std::string_view digits = Digits(width);
    number = 0;
    for (const char digit : digits) number = (number * 10) + (digit - '0');
    return digits.size() == width && number <= highest;
  }

 private:
  std::string_view rest_;
};

// The first `places` digits of a fraction, as a whole number.
int64_t Fraction(std::string_view digits, size_t places) {
  int64_t number = 0;
  for (size_t i = 0; i < places; ++i) {
    number = (number * 10) + (i < digits.size() ? digits[i] - '0' : 0);
  }
  return number;
}

EpochUnit UnitOfSize(size_t digits) {
  if (digits <= 11) return EpochUnit::kSeconds;
  if (digits <= 14) return EpochUnit::kMilliseconds;
  return digits <= 17 ? EpochUnit::kMicroseconds : EpochUnit::kNanoseconds;
}

std::optional<Time> ParseEpoch(std::string_view text, EpochUnit unit) {
  Scanner scanner(text);
  const bool negative = scanner.Take("-");
  std::string_view whole = scanner.Digits();
  const std::string_view fraction = scanner.Take(".") ? scanner.Digits() : "";
  if (whole.empty() || !scanner.done()) return std::nullopt;
  whole.remove_prefix(std::min(whole.find_first_not_of('0'), whole.size()));

  if (unit == EpochUnit::kBySize) unit = UnitOfSize(whole.size());
  size_t places = 0;
  if (unit == EpochUnit::kSeconds) places = 6;
  if (unit == EpochUnit::kMilliseconds) places = 3;
  if (unit == EpochUnit::kNanoseconds) whole.remove_suffix(std::min<size_t>(3, whole.size()));
  if (whole.size() + places > 18) return std::nullopt;
  const int64_t micros = Fraction(whole, whole.size() + places) + Fraction(fraction, places);
  return Time(Duration(negative ? -micros : micros));
}

std::optional<Duration> ParseZone(Scanner& scanner) {
  scanner.Take(" ");
  if (scanner.done() || scanner.Take("Z") || scanner.Take("z") || scanner.Take("UTC")) {
    return Duration(0);
  }
  const bool west = scanner.Take("-");
  int hours = 0;
  int minutes = 0;
  if ((!west && !scanner.Take("+")) || !scanner.Number(2, 23, hours)) return std::nullopt;
  if ((scanner.Take(":") || !scanner.done()) && !scanner.Number(2, 59, minutes)) {
    return std::nullopt;
  }
  int seconds = 0;
  if (scanner.Take(":") && !scanner.Number(2, 59, seconds)) return std::nullopt;
  return (chrono::hours(hours) + chrono::minutes(minutes) + chrono::seconds(seconds)) *
         (west ? -1 : 1);
}

std::optional<Time> ParseIso(std::string_view text) {
  Scanner scanner(text);
  int year = 0;
  int month = 0;
  int day = 0;
  if (!scanner.Number(4, 9999, year)) return std::nullopt;
  const std::string_view dash = scanner.Take("-") ? "-" : "";
  if (!scanner.Number(2, 12, month) || !scanner.Take(dash) || !scanner.Number(2, 31, day)) {
    return std::nullopt;
  }
  const chrono::year_month_day date = chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  Time time = chrono::sys_days(date);
  if (scanner.done()) return dash.empty() ? std::nullopt : std::optional(time);

  if (!scanner.Take("T") && !scanner.Take("t") && !scanner.Take(" ")) return std::nullopt;
  const std::string_view colon = dash.empty() ? "" : ":";
  int hours = 0;
  int minutes = 0;
  int seconds = 0;
  if (!scanner.Number(2, 23, hours) || !scanner.Take(colon) || !scanner.Number(2, 59, minutes)) {
    return std::nullopt;
  }
  if (scanner.Take(colon) && !scanner.Number(2, 60, seconds)) return std::nullopt;
  time += chrono::hours(hours) + chrono::minutes(minutes) + chrono::seconds(seconds);
  if (scanner.Take(".") || scanner.Take(",")) {
    const std::string_view fraction = scanner.Digits();
    if (fraction.empty()) return std::nullopt;
    time += Duration(Fraction(fraction, 6));
  }
  const std::optional<Duration> zone = ParseZone(scanner);
  if (!zone || !scanner.done()) return std::nullopt;
  return time - *zone;
}

void AppendFraction(int64_t micros, std::string& out) {
  if (micros == 0) return;
  absl::StrAppend(&out, ".", absl::Dec(micros, absl::kZeroPad6));
  while (out.back() == '0') out.pop_back();
}

template <typename Number>
absl::Dec TwoDigits(Number number) {
  return absl::Dec(number, absl::kZeroPad2);
}

}  // namespace

absl::StatusOr<Time> ParseTime(std::string_view text, EpochUnit unit) {
  std::optional<Time> time = ParseEpoch(text, unit);
  if (!time) time = ParseIso(text);
  if (time && IsValidTime(*time)) return *time;
  return absl::InvalidArgumentError(
      Quoted(text) + " is not a time like 2026-01-05T10:00:00Z, nor an epoch number");
}

absl::StatusOr<Duration> ParseDuration(std::string_view text) {
  if (const std::optional<Duration> duration = ReadDuration(text)) return *duration;
  return absl::InvalidArgumentError(Quoted(text) +
                                    " is not a duration like 500ms, 30s, 1h30m or PT5M");
}

bool IsValidTime(Time time) { return time >= kFirstTime && time < kEndOfTime; }

std::string FormatTime(Time time) {
  const chrono::sys_days days = chrono::floor<chrono::days>(time);
  const chrono::year_month_day date(days);
  const chrono::hh_mm_ss clock(time - days);
  std::string out = absl::StrCat(
      absl::Dec(static_cast<int>(date.year()), absl::kZeroPad4), "-",
      TwoDigits(static_cast<unsigned>(date.month())), "-",
      TwoDigits(static_cast<unsigned>(date.day())), "T", TwoDigits(clock.hours().count()), ":",
      TwoDigits(clock.minutes().count()), ":", TwoDigits(clock.seconds().count()));
  AppendFraction(clock.subseconds().count(), out);
  out += 'Z';
  return out;
}

std::string FormatDuration(Duration duration) {
  const bool negative = duration.count() < 0;
  const auto bits = static_cast<uint64_t>(duration.count());
  const uint64_t micros = negative ? 0 - bits : bits;
  const uint64_t seconds = micros / kMicrosPerSecond;
  const auto fraction = static_cast<int64_t>(micros % kMicrosPerSecond);
  std::string out = negative ? "-PT" : "PT";
  if (seconds >= 3600) absl::StrAppend(&out, seconds / 3600, "H");
  if (seconds / 60 % 60 != 0) absl::StrAppend(&out, seconds / 60 % 60, "M");
  if (seconds % 60 != 0 || fraction != 0 || micros == 0) {
    absl::StrAppend(&out, seconds % 60);
    AppendFraction(fraction, out);
    out += 'S';
  }
  return out;
}

}  // namespace graphsub::client
