#pragma once

#include <chrono>
#include <cstdint>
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
  Partition partition;
  int64_t offset = 0;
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
  absl::StatusOr<std::map<Partition, int64_t>> EndOffsets() const;

  // Call once, before Read. A partition without an offset is read from its beginning.
  absl::Status Start(const Offsets& offsets);

  // The records that are ready, or none after a short wait.
  absl::StatusOr<std::vector<KafkaRecord>> Read();
  // Every partition has been read to its end at least once.
  bool caught_up() const;

  // Commits `offsets` to the group without waiting, so that Kafka's tools can show the lag.
  void Report(const Offsets& offsets) const;

 private:
  KafkaReader(std::unique_ptr<KafkaHandle> handle, Notice notice)
      : handle_(std::move(handle)), notice_(std::move(notice)) {}

  absl::Status CountPartitions();
  absl::Status AssignNew(const Offsets& offsets);

  std::unique_ptr<KafkaHandle> handle_;
  Notice notice_;
  std::string cluster_;
  std::map<std::string, int32_t> partition_counts_;
  std::map<Partition, bool> reached_end_;  // For each assigned partition.
  Offsets start_;
  std::chrono::steady_clock::time_point counted_;
};

}  // namespace graphsub::client
