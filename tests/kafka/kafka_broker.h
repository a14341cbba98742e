#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "tests/e2e/temp_dir.h"

namespace graphsub::e2e {

// A real Kafka broker on loopback, run by scripts/kafka. It ends with this object or the process.
// Each method waits until it is done, and crashes the test if it cannot be. Not thread-safe.
class KafkaBroker {
 public:
  struct Record {
    std::string key;
    std::string value;
    int partition = 0;
  };

  // Starting takes seconds, so the tests of a program share one and use topics of their own.
  static KafkaBroker& Shared();

  KafkaBroker() { Start(); }
  ~KafkaBroker() { Kill(); }

  // The same after every start.
  const std::string& address() const { return address_; }
  void Start();
  void Stop();
  void Kill();

  // A name that no topic has yet.
  static std::string NewTopicName();
  std::string CreateTopic(int partitions = 1,
                          const std::map<std::string, std::string>& settings = {}) const;
  void DeleteTopic(const std::string& topic) const;
  // Deletes the records of partition 0 before `offset`, as retention would.
  void DeleteRecords(const std::string& topic, int64_t offset) const;
  void Produce(const std::string& topic, const std::vector<Record>& records) const;
  // All that a partition holds now.
  std::vector<Record> Read(const std::string& topic, int partition = 0) const;

 private:
  TempDir folder_;
  std::string address_;
};

}  // namespace graphsub::e2e
