#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/functional/any_invocable.h"
#include "absl/status/status.h"
#include "server/base/metrics.h"
#include "server/base/options.h"
#include "server/delivery/backlog_reader.h"

namespace graphsub::server {

// What one commit has for one call.
struct Delivery {
  // News of a durable subscription: it has more events, or ends as BacklogReader::End describes.
  struct Notice {
    uint32_t index = 0;
    absl::Status end;
    std::optional<uint64_t> end_sequence;
  };

  std::vector<std::string> blocks;  // Encoded responses, already charged to the outbox.
  std::vector<std::unique_ptr<BacklogReader>> backlogs;
  std::vector<Notice> notices;
  size_t ended = 0;  // Subscriptions whose last event is in `blocks`.
};

// What all outboxes share. It must outlive their readers.
struct OutboxContext {
  const RecordStore& store;
  // Everything up to this sequence is synced, and has been pushed to the outboxes.
  std::atomic<uint64_t> released = 0;
  std::atomic<uint64_t> buffered_bytes = 0;
  mutable Metrics metrics;
};

// The responses of one Subscribe or Query call, between the broker, which never waits for it, and
// one reader, which needs no thread. Thread-safe.
class Outbox {
 public:
  static constexpr uint64_t kNever = std::numeric_limits<uint64_t>::max();
  using Callback = absl::AnyInvocable<void()>;

  struct Options {
    size_t subscriptions = 1;  // The call is over when so many have ended.
    uint64_t until = kNever;
    std::optional<Duration> progress_interval;  // A query has no progress.
  };
  struct Next {
    enum class Kind : uint8_t { kMessage, kWait, kEnd };
    Kind kind = Kind::kWait;
    std::string message;  // An encoded response.
    absl::Status status;  // How the call ends.
  };

  // `closed` is called once, on any thread, when the outbox takes nothing more.
  Outbox(OutboxContext& context, const Options& options, Callback closed);

  // For the reader, one call at a time. After kWait, and only then, `wake` is called once, on any
  // thread and perhaps before this returns; call Take again from there.
  Next Take(Callback wake);
  // Ends the call at once, and discards what is waiting. The first status stays.
  void Close(const absl::Status& status);

  // Counts blocks that are on their way here. False if it is closed.
  bool Charge(size_t bytes);
  // Adds what a commit has, without waking the reader.
  void Push(Delivery delivery, uint64_t sequence);
  void Wake();
  // Ends the call once the reader has taken what is waiting.
  void Finish(const absl::Status& status);
  // Sends progress if that is due, and ends a call whose reader has stopped. False once closed.
  bool Attend(SteadyClock::time_point now, Duration stall_timeout);

  const Options& options() const { return options_; }
  bool closed() const;
  uint64_t buffered_bytes() const;
  // How far the reader has taken the blocks.
  uint64_t sent() const { return sent_; }

 private:
  struct Block {
    std::string bytes;
    uint64_t completes = 0;  // The sequence up to which this is the last block, if any.
  };

  bool Drained() const;
  void Gather(std::unique_lock<std::mutex>& lock, std::string& message);
  absl::Status ReadBacklogs(std::string& message, size_t& ended);

  OutboxContext& context_;
  const Options options_;
  std::atomic<uint64_t> sent_ = 0;

  mutable std::mutex mutex_;
  std::deque<Block> blocks_;
  std::vector<std::unique_ptr<BacklogReader>> new_backlogs_;
  absl::flat_hash_map<uint32_t, Delivery::Notice> notices_;
  uint64_t bytes_ = 0;
  size_t remaining_;
  bool opened_ = false;
  bool progress_due_ = true;
  std::optional<uint64_t> progress_;
  std::optional<absl::Status> finish_;
  std::optional<absl::Status> closed_;
  SteadyClock::time_point last_message_;
  SteadyClock::time_point pushed_;  // When something last came for a reader that had taken all.
  Callback wake_;
  Callback on_closed_;

  // The reader's own.
  absl::flat_hash_map<uint32_t, std::unique_ptr<BacklogReader>> backlogs_;
  absl::btree_set<uint32_t> unread_;
  uint32_t next_backlog_ = 0;
  std::atomic<bool> backlogs_unread_ = false;
};

}  // namespace graphsub::server
