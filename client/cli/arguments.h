#pragma once

#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/status.h"
#include "client/backtest/backtest.h"
#include "client/cli/input/arguments.h"
#include "client/cpp/options.h"
#include "client/cpp/rules.h"
#include "client/cpp/subscription.h"

namespace graphsub::client::cli {

struct Arguments;
using Command = absl::Status (*)(const Arguments&, const std::stop_token&);

// Everything that the command line, the environment and the config file say.
struct Arguments : InputArguments {
  Command command = nullptr;
  ClientOptions client;
  std::optional<Duration> retry_timeout;
  std::string format;  // `table`, `jsonl`, or empty if it was not given.
  bool quiet = false;

  // Patterns.
  std::string pattern;
  std::string pattern_file;
  std::string name;
  std::vector<std::string> parameters;  // Each as KEY=VALUE.

  // Subscribing.
  bool no_snapshot = false;
  bool durable = false;
  bool no_acknowledge = false;
  bool progress = false;
  std::optional<uint64_t> after;
  SubscribeOptions subscribe;

  ApplyOptions apply;
  BacktestOptions backtest;
  bool summary = false;   // Of `try`.
  std::string sort;       // Of `list`.
  std::string directory;  // Of `backup`.
  bool limits = false;    // Of `status`.
};

// Gives an exit status instead if it has printed help, the version or a mistake.
std::variant<Arguments, int> ParseArguments(int argc, char** argv);

}  // namespace graphsub::client::cli
