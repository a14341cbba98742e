#pragma once

#include <map>
#include <span>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/arguments.h"

// The options that all commands share. Each comes from its flag (`--tls-ca`), or else the
// environment (`GRAPHSUB_TLS_CA`), or else the config file (`tls-ca = FILE`).

namespace graphsub::client::cli {

struct Setting {
  const char* name;
  const char* value;  // What the flag takes, for the help; null for a switch.
  const char* help;
};

std::span<const Setting> AllSettings();

// `flags` holds those that were given, by name.
absl::Status ApplySettings(const std::map<std::string, std::string>& flags, Arguments& arguments);

// Such as `250ms`, `10s`, `5m`, `2h`, `1d` or `forever`. A bare number counts seconds.
absl::StatusOr<Duration> ParseTimeout(const std::string& text);

}  // namespace graphsub::client::cli
