#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "server/base/options.h"
#include "server/delivery/archive.h"
#include "server/delivery/outbox.h"
#include "server/state/commit.h"

namespace graphsub::server {

// The thread after the engine's. It stores all waiting commits with one sync while the engine
// goes on matching, and then releases their events and answers. Between commits it looks after
// idle and stalled calls, and after retention.
class Committer {
 public:
  // `failed` is called once, on that thread, if a write fails. Nothing is released after that.
  Committer(RecordStore& store, OutboxContext& context, Archive archive,
            const BrokerOptions& options, std::function<void(const absl::Status&)> failed);

  // Waits while much is still unwritten; never for a subscriber.
  void Submit(Commit commit);
  // Releases all that was submitted, lets each open call end with `reason`, and ends the thread.
  void Stop(const absl::Status& reason);

 private:
  void Run();
  void Persist(std::vector<Commit>& commits);
  void Release(std::vector<Commit>& commits);
  void Watch(const std::shared_ptr<Outbox>& outbox);
  void AttendOutboxes(SteadyClock::time_point now);
  void EnforceRetention(SteadyClock::time_point now);
  void Check(const absl::Status& written);

  RecordStore& store_;
  OutboxContext& context_;
  const BrokerOptions& options_;
  const std::function<void(const absl::Status&)> failed_;

  std::mutex mutex_;
  std::condition_variable submitted_;
  std::condition_variable taken_;
  std::vector<Commit> queue_;
  size_t queued_bytes_ = 0;
  bool stopping_ = false;

  // The thread's own.
  Archive archive_;
  absl::Status failure_;
  std::vector<std::shared_ptr<Outbox>> outboxes_;
  std::multimap<uint64_t, std::shared_ptr<Outbox>> by_until_;
  SteadyClock::time_point next_attendance_;
  SteadyClock::time_point next_expiry_;

  std::thread thread_;
};

}  // namespace graphsub::server
