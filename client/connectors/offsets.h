#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>

namespace graphsub::client {

using Partition = std::pair<std::string, int32_t>;  // With its topic.

// The last record that was applied from a partition. A topic that is deleted and created again has
// the same name and offsets, but not this record.
struct Landmark {
  int64_t offset = 0;
  uint32_t checksum = 0;

  friend bool operator==(const Landmark&, const Landmark&) = default;
};

// How far a Kafka source has got. The server keeps it as the producer's cursor, in this text:
//
//   kafka-offsets-1 CLUSTER_ID
//   #TOPIC PARTITION:OFFSET:CHECKSUM ...
//   TOPIC PARTITION:OFFSET PARTITION:OFFSET ...
struct Offsets {
  // Nothing if `cursor` is not such a text.
  static std::optional<Offsets> Parse(const std::string& cursor);
  std::string ToString() const;

  friend bool operator==(const Offsets&, const Offsets&) = default;

  std::string cluster;
  std::map<Partition, int64_t> next;  // The first offset that is not yet applied.
  // Those with a `#` line. A partition of theirs that `next` lacks is newer, and so began at 0.
  std::set<std::string> whole_topics;
  std::map<Partition, Landmark> landmarks;
};

}  // namespace graphsub::client
