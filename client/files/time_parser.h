#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "client/cpp/data/time.h"
#include "client/cpp/data/value.h"
#include "client/files/options.h"

namespace graphsub::client::files {

// Reads the times of one file, as --time-format and --time-zone say.
class TimeParser {
 public:
  absl::Status Configure(const ReadOptions& options);

  absl::StatusOr<Time> Parse(std::string_view text);
  // Of a time, text or an epoch number.
  absl::StatusOr<Time> Read(const Value& value);
  // In --time-zone.
  Date DateOf(Time time) const;

 private:
  absl::StatusOr<Time> ParseByFormat(std::string_view text) const;

  std::string format_;
  EpochUnit unit_ = EpochUnit::kBySize;
  std::optional<absl::TimeZone> zone_;
  bool numbers_are_epochs_ = false;
};

// Reads what ParseDuration does, and also `1:30:00` and a number of seconds.
std::optional<Duration> ParseDurationCell(std::string_view text);

// Whether `text` is ISO 8601, or an epoch number of the years from 1995 to 2039.
bool LooksLikeTime(std::string_view text);

}  // namespace graphsub::client::files
