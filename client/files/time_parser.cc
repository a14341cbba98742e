#include "client/files/time_parser.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/base/text.h"
#include "client/files/words.h"

namespace graphsub::client::files {
namespace {

constexpr std::array<std::pair<std::string_view, EpochUnit>, 4> kUnits = {{
    {"s", EpochUnit::kSeconds},
    {"ms", EpochUnit::kMilliseconds},
    {"us", EpochUnit::kMicroseconds},
    {"ns", EpochUnit::kNanoseconds},
}};

Time FromAbsl(absl::Time time) { return Time(Duration(absl::ToUnixMicros(time))); }

bool IsIso(std::string_view text) { return text.find_first_of("-T", 1) != std::string_view::npos; }

bool HasZone(std::string_view iso) {
  return iso.find_first_of("+-ZzU", 10) != std::string_view::npos;
}

// An error if a number that ParseTime takes for an epoch may well be something else.
absl::Status CheckEpoch(std::string_view text) {
  const std::string_view whole = text.substr(0, text.find_first_of(".,"));
  if (!std::ranges::all_of(whole, IsDigit)) return absl::OkStatus();
  if (whole.size() == 5 && whole >= "36526" && whole < "51136") {  // The years from 2000 to 2039.
    return absl::InvalidArgumentError(
        Quoted(text) + " may be a spreadsheet's day number; save it as a date, or give " +
        "--time-format s for epoch seconds");
  }
  if ((whole.size() != 8 && whole.size() != 12 && whole.size() != 14) ||
      !IsOneOf(whole.substr(0, 2), "19 20") ||
      !ParseTime(std::string(whole, 0, 8) + "T000000").ok()) {
    return absl::OkStatus();
  }
  const std::string format("%Y%m%d%H%M%S", whole.size() - 2);
  return absl::InvalidArgumentError(Quoted(text) + " may be a date or an epoch number; give " +
                                    "--time-format " + format + " or --time-format " +
                                    (whole.size() == 8 ? "s" : "ms"));
}

// `2026/01/05` and `1700000000,5` mean only one thing.
std::string Respelled(std::string_view text) {
  std::string plain(Trim(text));
  if (plain.size() >= 10 && plain[4] == plain[7] && (plain[4] == '/' || plain[4] == '.')) {
    plain[4] = plain[7] = '-';
  }
  std::ranges::replace(plain, ',', '.');
  return plain;
}

}  // namespace

absl::Status TimeParser::Configure(const ReadOptions& options) {
  if (!options.time_zone.empty() && !absl::LoadTimeZone(options.time_zone, &zone_.emplace())) {
    return absl::InvalidArgumentError("unknown --time-zone " + Quoted(options.time_zone) +
                                      "; give a name such as Europe/Oslo");
  }
  for (const auto& [name, unit] : kUnits) {
    if (options.time_format == name) unit_ = unit;
  }
  numbers_are_epochs_ = unit_ != EpochUnit::kBySize;
  if (numbers_are_epochs_ || options.time_format.empty()) return absl::OkStatus();
  if (options.time_format.find('%') == std::string::npos) {
    return absl::InvalidArgumentError(
        "--time-format must be s, ms, us, ns or a format such as '%d/%m/%Y %H:%M:%S'");
  }
  format_ = options.time_format;
  return absl::OkStatus();
}

absl::StatusOr<Time> TimeParser::Parse(std::string_view text) {
  if (!format_.empty()) return ParseByFormat(text);
  if (!numbers_are_epochs_) {
    if (absl::Status status = CheckEpoch(text); !status.ok()) return status;
  }
  absl::StatusOr<Time> time = ParseTime(text, unit_);
  std::string respelled;
  if (!time.ok()) {
    respelled = Respelled(text);
    time = ParseTime(respelled, unit_);
    if (!time.ok()) {
      return absl::InvalidArgumentError(
          Quoted(text) + " is neither a valid ISO 8601 time nor an epoch number; other forms " +
          "need --time-format, such as '%d/%m/%Y %H:%M' or '%m/%d/%Y'");
    }
    text = respelled;
  }
  numbers_are_epochs_ = true;  // A count of seconds may pass through what looks like a date.
  if (!zone_ || !IsIso(text) || HasZone(text)) return time;
  const auto whole = std::chrono::floor<std::chrono::seconds>(*time);
  const absl::CivilSecond civil = absl::CivilSecond(1970) + whole.time_since_epoch().count();
  return FromAbsl(absl::FromCivil(civil, *zone_)) + (*time - whole);
}

absl::StatusOr<Time> TimeParser::Read(const Value& value) {
  switch (value.type()) {
    case Value::Type::kTime:
      return value.as_time();
    case Value::Type::kDate:
      return Time(std::chrono::sys_days(value.as_date()));
    case Value::Type::kZonedTime:
      return value.as_zoned_time().time;
    case Value::Type::kString:
      return Parse(value.as_string());
    case Value::Type::kInt:
      return Parse(std::to_string(value.as_int()));
    case Value::Type::kFloat: {
      // The shortest digits that give this double are the ones that were written.
      std::array<char, 400> digits;
      const auto written =
          std::to_chars(digits.begin(), digits.end(), value.as_float(), std::chars_format::fixed);
      return Parse({digits.data(), written.ptr});
    }
    default:
      return absl::InvalidArgumentError("a time must be text or an epoch number");
  }
}

Date TimeParser::DateOf(Time time) const {
  const absl::CivilDay day = absl::ToCivilDay(absl::FromUnixMicros(time.time_since_epoch().count()),
                                              zone_.value_or(absl::UTCTimeZone()));
  return std::chrono::sys_days(std::chrono::days(day - absl::CivilDay(1970)));
}

absl::StatusOr<Time> TimeParser::ParseByFormat(std::string_view text) const {
  // Abseil's %Y takes any number of digits, and its %S no fraction.
  const std::string format = absl::StrReplaceAll(
      format_, {{"%%", "%%"}, {"%Y", "%E4Y"}, {"%S.%f", "%E*S"}, {"%S", "%E*S"}});
  absl::Time time;
  if (absl::ParseTime(format, std::string(text), zone_.value_or(absl::UTCTimeZone()), &time,
                      nullptr) &&
      time != absl::InfiniteFuture() && time != absl::InfinitePast()) {
    return FromAbsl(time);
  }
  return absl::InvalidArgumentError(Quoted(text) + " does not fit --time-format " +
                                    Quoted(format_));
}

std::optional<Duration> ParseDurationCell(std::string_view text) {
  std::string spelled(text);
  std::ranges::replace(spelled, ',', '.');
  if (double seconds = 0; absl::SimpleAtod(spelled, &seconds)) {
    constexpr double kLongest = 9e12;  // Microseconds must fit 64 bits.
    if (!std::isfinite(seconds) || std::abs(seconds) > kLongest) return std::nullopt;
    return Duration(std::llround(seconds * 1e6));
  }
  const bool negative = spelled.starts_with('-');
  const std::vector<std::string> parts = absl::StrSplit(spelled.substr(negative ? 1 : 0), ':');
  if (parts.size() == 3) {
    spelled = absl::StrCat(negative ? "-PT" : "PT", parts[0], "H", parts[1], "M", parts[2], "S");
  }
  const absl::StatusOr<Duration> duration = ParseDuration(spelled);
  return duration.ok() ? std::optional(*duration) : std::nullopt;
}

bool LooksLikeTime(std::string_view text) {
  using std::chrono::sys_days;
  using std::chrono::year;
  const absl::StatusOr<Time> time = ParseTime(text);
  return time.ok() && (IsIso(text) || (*time >= sys_days(year(1995) / 1 / 1) &&
                                       *time < sys_days(year(2040) / 1 / 1)));
}

}  // namespace graphsub::client::files
