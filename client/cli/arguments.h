#pragma once

#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/status.h"
#include "client/connectors/kafka_source.h"
#include "client/connectors/webhook_sink.h"
#include "client/cpp/options.h"
#include "client/cpp/subscription.h"
#include "client/files/options.h"

namespace graphsub::client::cli {

struct Arguments;
using Command = absl::Status (*)(const Arguments&, const std::stop_token&);

// Everything that the command line, the environment and the config file say.
struct Arguments {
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

  // Publishing.
  std::vector<std::string> files;
  ReadOptions read;
  bool dry_run = false;
  uint64_t dry_run_rows = 10;
  bool skip_invalid = false;
  bool atomic = false;

  std::string sort;       // Of `list`.
  std::string directory;  // Of `backup`.
  bool limits = false;    // Of `status`.

  // Connectors.
  std::string brokers;
  std::vector<std::string> kafka_settings;  // Each as KEY=VALUE.
  std::string kafka_config;
  KafkaSourceOptions source;
  std::string topic;
  WebhookOptions webhook;
  std::string secret_file;
};

// Gives an exit status instead if it has printed help, the version or a mistake.
std::variant<Arguments, int> ParseArguments(int argc, char** argv);

}  // namespace graphsub::client::cli
