#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "client/connectors/kafka_reader.h"
#include "client/files/record_mapper.h"

namespace graphsub::client {

// Consecutive records of one partition that are applied together, or not at all.
struct KafkaTransaction {
  Partition partition;
  int64_t next = 0;                  // The offset after it.
  std::vector<KafkaRecord> records;  // None if it only passes offsets that hold no record.
  std::vector<Update> updates;       // Meaningless after a fault.
  absl::Status fault;
};

// Maps records, and gathers each partition's runs of one --transaction-column value. A run ends
// with the next value, or when its partition has had no more records for a while. One thread uses
// it.
class KafkaTransactions {
 public:
  // `mapper` must outlive this.
  KafkaTransactions(RecordMapper& mapper, const ReadOptions& options)
      : mapper_(mapper), options_(options) {}

  void Add(KafkaRecord record);
  // Those that are whole, in each partition's order.
  std::vector<KafkaTransaction> Take(Duration patience);
  bool has_open_run() const { return !runs_.empty(); }

 private:
  using Clock = std::chrono::steady_clock;

  struct Run {
    KafkaTransaction transaction;
    std::string key;
    bool takes_next = false;  // Its last record had no readable key, and may belong to the next.
    std::optional<Clock::time_point> idle_since;
  };

  absl::Status Map(const KafkaRecord& record);
  void Append(KafkaRecord record, const absl::Status& fault, KafkaTransaction& transaction);

  RecordMapper& mapper_;
  const ReadOptions& options_;
  UpdateList mapped_;
  std::map<Partition, Run> runs_;
  std::vector<KafkaTransaction> whole_;
};

}  // namespace graphsub::client
