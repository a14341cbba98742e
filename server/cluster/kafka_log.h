#pragma once

// A command is answered when it comes back from the topic and has been applied. Kafka shows readers
// only what all in-sync replicas have, so its coming back is the proof that it is committed.
//
// Trouble of any kind is one state, an outage: what is under way fails as "may or may not be
// applied", and the producer is replaced, so that nothing waits in its queue to be written later.

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "server/broker/command_log.h"
#include "server/cluster/follower.h"
#include "server/cluster/kafka_options.h"

namespace graphsub::server {

class KafkaClient;

// Partition 0 of a Kafka topic as the log of a cluster. Thread-safe.
class KafkaLog final : public CommandLog {
 public:
  // `changed` is called, on any thread, when health() or failure() has.
  KafkaLog(KafkaOptions options, uint64_t max_record_bytes, Place place, Shard shard,
           std::function<void()> changed);
  ~KafkaLog() override;

  absl::Status Start(uint64_t position, Deliver deliver) override;
  // Refuses all but a Join until one of this server's has been accepted.
  void Append(std::unique_ptr<Command> command) override;
  void WhenCurrent(absl::AnyInvocable<void(const absl::Status&)> then) override;
  absl::Status health() const override;
  void Stop() override;

  // Why this server can never go on, if so.
  absl::Status failure() const;
  // The records that Kafka is known to hold and that are not yet delivered.
  uint64_t lag() const;

 private:
  using Lock = std::unique_lock<std::mutex>;
  using Time = SteadyClock::time_point;

  // A read that waits for the log.
  struct Waiter {
    Time since;
    std::optional<uint64_t> end;  // What Kafka said when it was first asked after `since`.
    absl::AnyInvocable<void(const absl::Status&)> then;
  };

  absl::Status Write(Command& command);
  absl::Status Take(uint64_t offset, std::string_view value);
  // Each of these releases the lock.
  void ReleaseWaiters(Lock lock);
  void UpdateHealth(Lock lock);
  void Abandon(Lock lock, const absl::Status& reason);

  std::string Trouble() const;
  void Fail(const absl::Status& failure);

  void RunReader();
  absl::Status ReadUntilOutage(bool recheck);
  absl::Status OutOfRange() const;
  void RunObserver();
  void RunWriter();

  const KafkaOptions options_;
  const uint64_t max_record_bytes_;
  const std::function<void()> changed_;
  Deliver deliver_;
  Follower follower_;  // The reader thread's.
  std::unique_ptr<KafkaClient> reader_;
  std::unique_ptr<KafkaClient> observer_;  // Apart, since a connection answers requests in turn.

  mutable std::mutex mutex_;
  std::unique_ptr<KafkaClient> writer_;  // Only its own thread replaces it.
  uint64_t writer_outages_ = 0;          // The value of `outages_` when it was made.
  std::string store_id_;
  uint64_t last_id_;
  std::map<uint64_t, std::unique_ptr<Command>> sent_;  // By id.
  std::map<const absl::Status*, uint64_t> last_of_chain_;
  std::deque<Waiter> waiters_;
  uint64_t position_;
  uint64_t end_ = 0;
  uint64_t unapplied_bytes_ = 0;

  std::string unreachable_;  // Why, since the last answer.
  bool all_down_ = false;
  Time last_answer_ = SteadyClock::now();
  std::optional<Time> starved_since_;
  std::string unwritable_;
  Time unwritable_until_;
  uint64_t outages_ = 0;
  absl::Status health_;
  absl::Status failure_;
  bool joined_ = false;
  bool draining_ = false;
  bool stopping_ = false;

  std::condition_variable room_;
  std::condition_variable asked_;
  std::condition_variable drained_;
  std::thread reader_thread_;
  std::thread observer_thread_;
  std::thread writer_thread_;
};

}  // namespace graphsub::server
