#pragma once

#include <cstdint>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/connectors/kafka.h"
#include "client/cpp/client.h"

namespace graphsub::client {

struct KafkaSourceOptions {
  KafkaSettings settings;
  std::vector<std::string> topics;
  std::string name;               // The server keeps the source's place under it.
  std::string dead_letter_topic;  // If empty, bad records are only reported.
  bool from_end = false;          // On its first run, leaves out what the topics already hold.
  bool exit_at_end = false;
};

struct KafkaSourceSummary {
  uint64_t published = 0;
  uint64_t rejected = 0;
};

// Publishes the JSON update in each record exactly once. The offsets go to the server in the same
// batch as the updates, so after any crash the server alone says where to go on. It reads every
// partition itself: a consumer group's rebalances and commits play no part in that.
absl::Status RunKafkaSource(const Client& client, const KafkaSourceOptions& options,
                            const Notice& notice, const std::stop_token& stop,
                            KafkaSourceSummary& summary);

}  // namespace graphsub::client
