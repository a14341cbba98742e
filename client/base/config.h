#pragma once

// The reader of `NAME = VALUE` files: the command's own settings, and those for Kafka.

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace graphsub::client {

struct ConfigLine {
  std::string name;
  std::string value;  // All that follows the first `=`, without the space around it.
  size_t number = 0;  // From 1.
};

// Skips empty lines and those that start with `#`. An error is InvalidArgument and starts with
// `PATH:LINE:`. It never shows the line, which may hold a password.
absl::StatusOr<std::vector<ConfigLine>> ReadConfig(std::string_view text, const std::string& path);

}  // namespace graphsub::client
