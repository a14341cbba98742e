#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "server/base/options.h"

namespace graphsub::server {

// "4096", "64KiB", "1.5GB", "2g". Units count in 1,024s however they are spelled.
std::optional<uint64_t> ParseBytes(const std::string& text);
std::string FormatBytes(uint64_t bytes);

// "500ms", "30s", "10m", "1h30m", "7d", or "0".
std::optional<Duration> ParseDuration(const std::string& text);
std::string FormatDuration(Duration duration);

}  // namespace graphsub::server
