#pragma once

#include <gmock/gmock.h>

#include <atomic>
#include <chrono>
#include <memory>
#include <string>
#include <thread>

#include "tests/server/harness.h"

namespace graphsub::server {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

inline constexpr char kEdges[] = "MATCH (a)-[:E]->(b)";
inline constexpr char kDurable[] = "name: 'd' durable: true ";

// "hub E v0" and so on.
inline Lines Star(int size, const std::string& type = "E") {
  Lines lines;
  for (int i = 0; i < size; ++i) lines.push_back("hub " + type + " v" + std::to_string(i));
  return lines;
}

inline v1::Batch Numbered(const std::string& producer, uint64_t number,
                          const Lines& lines = {"a E b"}) {
  v1::Batch batch = BatchOf(lines);
  batch.set_producer_id(producer);
  batch.set_number(number);
  return batch;
}

// For what a timer brings about.
template <typename Condition>
void Eventually(Condition condition) {
  while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(2));
}

// A broker on a fake disk. Change `options` and call Restart.
class BrokerFixture : public testing::Test {
 public:
  BrokerFixture() {
    options.now = [this] { return now.load(); };
    options.memory_bytes = [this](uint64_t) { return memory.load(); };
    Restart();
  }

  void Restart() {
    broker.reset();
    broker =
        Broker::Open(options, disk.Open(), [this](const absl::Status&) { ++failures; }).value();
    client.broker = broker.get();
  }

  void Publish(const Lines& lines) const { ASSERT_EQ(Why(client.Publish(lines)), "OK"); }

  // Attaches to "d", and reads up to the current sequence.
  Lines Resume(const std::string& fields = "", const std::string& pattern = kEdges) const {
    Reader reader =
        client.Subscribe(pattern, kDurable + fields,
                         "until_sequence: " + std::to_string(client.Status().sequence()));
    const Lines events = reader.Events();
    return reader.status().ok() ? events : Lines{Why(reader.status())};
  }

  std::atomic<Micros> now = 1'000'000'000'000;
  std::atomic<uint64_t> memory = 0;
  std::atomic<int> failures = 0;
  BrokerOptions options;
  FakeDisk disk;
  std::unique_ptr<Broker> broker;
  TestClient client;
};

}  // namespace graphsub::server
