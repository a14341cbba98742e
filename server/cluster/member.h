#pragma once

#include <functional>
#include <memory>

#include "absl/status/statusor.h"
#include "server/broker/broker.h"
#include "server/cluster/kafka_log.h"
#include "server/cluster/kafka_options.h"

namespace graphsub::server {

struct Member {
  std::unique_ptr<Broker> broker;
  const KafkaLog* log = nullptr;  // The broker's own. Null for a server that stands alone.
};

struct MemberHooks {
  std::function<void(const absl::Status&)> store_failed;  // As for Broker::Open.
  std::function<void()> log_changed;                      // As for KafkaLog.
  std::function<bool()> interrupted;                      // Asked often while joining.
};

// Checks the topic and the store, creating the topic if both are new, and returns once the server
// has applied all that the topic holds. Waits for Kafka for as long as it takes, unless interrupted
// (Cancelled). `options.shard` must be set.
absl::StatusOr<Member> JoinCluster(const KafkaOptions& kafka, BrokerOptions options,
                                   std::unique_ptr<RecordStore> store, const MemberHooks& hooks);

}  // namespace graphsub::server
