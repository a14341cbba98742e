#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "client/connectors/kafka_source.h"
#include "client/connectors/postgres/source.h"
#include "client/connectors/webhook_sink.h"
#include "client/files/options.h"

namespace graphsub::client::cli {

// What the command line says about files and connectors.
struct InputArguments {
  // Publishing.
  std::vector<std::string> files;
  ReadOptions read;
  bool dry_run = false;
  uint64_t dry_run_rows = 10;
  bool skip_invalid = false;
  bool atomic = false;

  // Connectors.
  std::string brokers;
  std::vector<std::string> kafka_settings;  // Each as KEY=VALUE.
  std::string kafka_config;
  KafkaSourceOptions source;
  PostgresSourceOptions postgres;
  bool retire = false;
  std::string topic;
  WebhookOptions webhook;
  std::string secret_file;
};

}  // namespace graphsub::client::cli
