#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/cluster/kafka_options.h"

namespace graphsub::server {

class KafkaClient;

struct Topic {
  int partitions = 0;
  int replicas = 0;
  KafkaSettings settings;  // Empty if Kafka would not tell.
};

// Unavailable if it is worth trying again, which it also is just after creating the topic.
// NotFound if it is missing and not to be created.
absl::StatusOr<Topic> DescribeTopic(const KafkaClient& client, int millis, bool create);

// Refuses a topic that could reorder or drop commands. Otherwise gives the warnings that are due.
absl::StatusOr<std::vector<std::string>> JudgeTopic(const Topic& topic);

// The largest record that the topic takes.
uint64_t MaxRecordBytes(const Topic& topic);

}  // namespace graphsub::server
