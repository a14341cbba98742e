#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>

namespace graphsub::client {

using Partition = std::pair<std::string, int32_t>;  // With its topic.

// How far a Kafka source has got. The server keeps it as the producer's cursor, in this text:
//
//   kafka-offsets-1 CLUSTER_ID
//   TOPIC PARTITION:OFFSET PARTITION:OFFSET ...
struct Offsets {
  // Nothing if `cursor` is not such a text.
  static std::optional<Offsets> Parse(const std::string& cursor);
  std::string ToString() const;

  std::string cluster;
  std::map<Partition, int64_t> next;  // The first offset that is not yet applied.
};

}  // namespace graphsub::client
