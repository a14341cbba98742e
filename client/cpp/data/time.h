#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace graphsub::client {

using Duration = std::chrono::microseconds;
using Time = std::chrono::sys_time<Duration>;

// The machine's time, in the precision of the graph's.
inline Time Now() { return std::chrono::floor<Duration>(std::chrono::system_clock::now()); }

// What a time given as a number counts, from 1970.
enum class EpochUnit : uint8_t {
  kBySize,  // The largest unit that gives a year before 5138.
  kSeconds,
  kMilliseconds,
  kMicroseconds,
  kNanoseconds,
};

// Reads an epoch number, which may have a fraction, or ISO 8601: a date, then optionally `T` or a
// space, a time and a zone. No zone means UTC. Digits beyond microseconds are dropped.
absl::StatusOr<Time> ParseTime(std::string_view text, EpochUnit unit = EpochUnit::kBySize);

// Reads `500ms`, `1h30m` or `7d`, or ISO 8601 without months and years: `P1DT2H`, `-PT0.5S`.
absl::StatusOr<Duration> ParseDuration(std::string_view text);

// Whether the graph can hold it: the years 0 to 9999.
bool IsValidTime(Time time);

// RFC 3339 in UTC, with a fraction only as long as it needs to be: `2026-01-05T10:00:00.25Z`.
std::string FormatTime(Time time);

// ISO 8601 in hours, minutes and seconds: `PT36H5M0.5S`, `-PT1S`.
std::string FormatDuration(Duration duration);

}  // namespace graphsub::client
