#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cpp/data/update.h"

namespace graphsub::client {

namespace internal {
class ServerPool;
}

// The server's answer to one batch.
struct Receipt {
  uint64_t first_sequence = 0;
  uint64_t last_sequence = 0;
  uint64_t merged_edges = 0;  // Puts that met an existing edge.
  bool duplicate = false;     // Its BatchId was applied before, perhaps by an attempt of this call.
  std::string store_id;
  uint64_t late_edges = 0;    // Puts whose time was behind the clock.
  uint64_t future_edges = 0;  // Puts whose time was over a minute ahead of the server's machine.
  std::vector<std::string> warnings;
};

struct PublisherOptions {
  size_t batch_updates = 4096;
  size_t batch_bytes = 512 * 1024;
  // How long an update waits for others to share its batch, when no batch is under way.
  Duration linger = std::chrono::milliseconds(2);

  // Hears of an update that the server refuses, and returns true to go on without it and the
  // rest of its transaction. Otherwise, or if this is not set, the publisher fails with exactly the
  // updates before that transaction published.
  std::function<bool(uint64_t tag, const absl::Status& reason)> on_refused;
  // Hears that the publisher has failed, which helps a caller that is waiting for input.
  std::function<void()> on_failure;
  // Both are called on the publisher's thread, and must not call the publisher.
};

struct PublishSummary {
  uint64_t published = 0;  // Acknowledged updates.
  uint64_t merged_edges = 0;
  uint64_t first_sequence = 0;  // 0 until something is published.
  uint64_t last_sequence = 0;
  uint64_t last_tag = 0;  // Of the last published update.
  // After a failure: how many updates after that one were sent, but never answered.
  uint64_t in_doubt = 0;
  std::string store_id;  // The store that the sequences belong to.
  uint64_t late_edges = 0;
  uint64_t future_edges = 0;
};

// Publishes a stream of updates in order, each exactly once. It gathers them into batches, keeps
// several under way, and sends them again after a lost connection. Thread-safe. After a failure
// every call returns that failure.
class Publisher {
 public:
  Publisher(Publisher&&) noexcept;
  Publisher& operator=(Publisher&&) noexcept;
  // Flushes. Call Flush first to learn the outcome, or Cancel not to wait.
  ~Publisher();

  // Queues `update`, and blocks while the server is behind. An update that Validate refuses is
  // not queued and harms nothing. `tag` is the caller's name for it, such as a line number.
  //
  // An update that `continues` is held back until its transaction's last is added, whichever thread
  // adds that. If Validate refuses one of them, Add refuses the rest, and none is queued.
  absl::Status Add(const Update& update, uint64_t tag = 0);
  // Queues all of `updates` as one transaction, or none. It must fit one of the server's batches.
  absl::Status AddTransaction(std::span<const Update> updates, uint64_t tag = 0);

  // Waits until every update added so far is acknowledged, but for those that are held back.
  absl::Status Flush();

  // Makes the publisher fail with Cancelled, without waiting for answers.
  void Cancel();

  PublishSummary summary() const;

 private:
  friend class Client;
  class State;
  Publisher(std::shared_ptr<internal::ServerPool> pool, PublisherOptions options);

  std::unique_ptr<State> state_;
};

}  // namespace graphsub::client
