#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "absl/status/status.h"
#include "server/cluster/follower.h"
#include "server/cluster/kafka_client.h"

namespace graphsub::server {

// Who the topic's records are read for. Only the reading thread calls it.
class RecordSink {
 public:
  virtual ~RecordSink() = default;

  // Must move the follower past `offset`. No value means that Kafka shows no record there.
  virtual absl::Status Take(uint64_t offset, std::optional<std::string_view> value) = 0;
  // Nothing came for a while.
  virtual void OnIdle() = 0;
  // Changes with each outage. Nothing once reading is to stop.
  virtual std::optional<uint64_t> epoch() const = 0;
};

// Reads from the follower's place on, until the sink stops it or the server can never go on.
absl::Status ReadTopic(const KafkaClient& client, const Follower& follower, Duration timeout,
                       RecordSink& sink);

}  // namespace graphsub::server
