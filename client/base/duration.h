#pragma once

// The reader of durations for flags, settings and data. absl::ParseDuration knows neither days nor
// ISO 8601.

#include <chrono>
#include <optional>
#include <string_view>

namespace graphsub::client {

// Amounts with units (`500ms`, `1.5h`, `1h30m`, `7d`), `0`, or ISO 8601 from weeks down (`P1DT2H`,
// `-PT0.5S`). Only the ISO form can be negative. Exact, and cut to whole microseconds.
std::optional<std::chrono::microseconds> ReadDuration(std::string_view text);

}  // namespace graphsub::client
