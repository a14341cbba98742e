#pragma once

// The values that depend on a calendar, beside the plain Time and Duration, and their ISO 8601.

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/cpp/data/time.h"

namespace graphsub::client {

using Date = std::chrono::year_month_day;

// A point in time, as a time zone shows it. One in UTC is a plain Time.
struct ZonedTime {
  Time time;                      // The instant, whatever the zone.
  std::chrono::seconds offset{};  // How far the zone is ahead of UTC at that instant.
  std::string zone;               // Such as `Europe/Oslo`, or empty for a plain offset.

  friend bool operator==(const ZonedTime&, const ZonedTime&) = default;
};

// A length of time with months, which have no fixed length. Any other is a plain Duration.
struct Period {
  int64_t months = 0;
  Duration rest{};

  friend bool operator==(const Period&, const Period&) = default;
};

std::string FormatDate(Date date);                   // `2026-01-05`
std::string FormatZonedTime(const ZonedTime& time);  // `2026-01-05T11:00:00+01:00[Europe/Oslo]`
std::string FormatPeriod(const Period& period);      // `P1Y2M`, `P-1MT36H`

// Each reads what the function above writes. Errors are InvalidArgument.
absl::StatusOr<Date> ParseDate(std::string_view text);
absl::StatusOr<ZonedTime> ParseZonedTime(std::string_view text);
absl::StatusOr<Period> ParsePeriod(std::string_view text);

}  // namespace graphsub::client
