#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/connectors/bookmark.h"
#include "client/connectors/kafka.h"
#include "client/cpp/client.h"
#include "client/files/options.h"

namespace graphsub::client {

struct KafkaSourceOptions {
  KafkaSettings settings;
  std::vector<std::string> topics;
  std::string name;               // The server keeps the source's place under it.
  std::string dead_letter_topic;  // If empty, bad records are only reported.
  bool from_end = false;          // On its first run, leaves out what the topics already hold.
  bool exit_at_end = false;
  ReadOptions read;  // How records become updates.
  // How long a partition must have no more records before its last run counts as whole.
  Duration transaction_timeout = std::chrono::seconds(1);
};

// Publishes the updates of each JSON record exactly once, with the offsets in a Bookmark. It reads
// every partition itself: a consumer group's rebalances and commits play no part in that.
absl::Status RunKafkaSource(const Client& client, const KafkaSourceOptions& options,
                            const Notice& notice, const std::stop_token& stop, SourceTally& tally);

// Shows the transactions that the first `records` records would give, or all if that is 0. It
// needs no server, and writes nothing to Kafka.
absl::Status PreviewKafkaSource(const KafkaSourceOptions& options, uint64_t records,
                                const std::function<absl::Status(std::span<const Update>)>& show,
                                const Notice& notice, const std::stop_token& stop);

}  // namespace graphsub::client
