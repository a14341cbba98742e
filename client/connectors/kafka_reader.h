#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/connectors/kafka.h"
#include "client/connectors/offsets.h"

namespace graphsub::client {

struct KafkaRecord {
  // kEnd is no record, but says that the partition has none before `offset` that was not read.
  enum class Kind : uint8_t { kValue, kTombstone, kEnd };

  // `TOPIC/PARTITION@OFFSET`.
  std::string Place() const;
  Landmark ToLandmark() const;

  Kind kind = Kind::kValue;
  Partition partition;
  int64_t offset = 0;
  int64_t timestamp = 0;
  std::string key;
  std::string value;
};

// Reads all partitions of some topics, also those that are added later. One thread uses it.
class KafkaReader {
 public:
  // Waits until a broker answers. `group` only receives Report's offsets.
  static absl::StatusOr<KafkaReader> Open(const KafkaSettings& settings,
                                          std::vector<std::string> topics, const std::string& group,
                                          Notice notice, const std::stop_token& stop);

  const std::string& cluster() const { return cluster_; }

  // Call once, before Read. Returns `stored` with an offset for every partition: those of a topic
  // that it does not know start at their first record, or else `from_end`.
  absl::StatusOr<Offsets> Start(const Offsets& stored, bool from_end, const std::stop_token& stop);

  // The records that are ready, or none after a short wait. Aborted if a topic has been away, and
  // only a new reader can tell whether it is still the same.
  absl::StatusOr<std::vector<KafkaRecord>> Read();
  // Every partition has been read to its end at least once.
  bool caught_up() const;

  // Commits `offsets` to the group without waiting, so that Kafka's tools can show the lag.
  void Report(const Offsets& offsets) const;

 private:
  KafkaReader(std::unique_ptr<KafkaHandle> handle, Notice notice)
      : handle_(std::move(handle)), notice_(std::move(notice)) {}

  absl::Status CountPartitions();
  absl::Status Persist(const std::function<absl::Status()>& request, const std::stop_token& stop);
  absl::Status FindEdges(int64_t edge, std::map<Partition, int64_t>& offsets) const;
  absl::Status AssignNew(const std::map<Partition, int64_t>& offsets);
  absl::Status Accept(KafkaRecord record, std::vector<KafkaRecord>& records);

  std::unique_ptr<KafkaHandle> handle_;
  Notice notice_;
  std::string cluster_;
  std::map<std::string, int32_t> partition_counts_;
  std::map<Partition, bool> reached_end_;  // For each assigned partition.
  Offsets unchecked_;                      // Its landmarks are yet to be read again.
  std::chrono::steady_clock::time_point counted_;
};

}  // namespace graphsub::client
