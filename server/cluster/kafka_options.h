#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace graphsub::server {

using KafkaSettings = std::map<std::string, std::string>;

struct KafkaOptions {
  std::string brokers;  // Empty for a server that stands alone.
  std::string topic = "graphsub";
  KafkaSettings settings;  // For librdkafka. They may hold secrets.
  // How long Kafka may take before it counts as away.
  std::chrono::microseconds timeout = std::chrono::seconds(10);
  std::set<uint64_t> skipped_offsets;
};

// Reads NAME=VALUE lines from `file`, if given, and then `overrides`. Refuses what librdkafka does
// not know and what the log's guarantees depend on. No error repeats a value.
absl::StatusOr<KafkaSettings> ReadKafkaSettings(const std::string& file,
                                                const std::vector<std::string>& overrides);

}  // namespace graphsub::server
