#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/data/event.h"
#include "client/cpp/data/time.h"
#include "client/cpp/data/value.h"

namespace graphsub::client {

namespace internal {
class ServerPool;
}

using Parameters = std::map<std::string, Value, std::less<>>;

// One pattern to follow.
struct Subscription {
  std::string pattern;
  std::string name;  // Needed if durable. Otherwise the server makes one up if it is empty.
  Parameters parameters;
  bool snapshot = true;  // Starts with the current result.
  // Goes on matching while nobody reads. If the name exists, attaches to it and resumes after
  // `after`, or else after what was last acknowledged.
  bool durable = false;
  std::optional<uint64_t> after;
};

struct SubscribeOptions {
  // Ends the stream once all is synced and every event up to this sequence is handed over.
  std::optional<uint64_t> until;
  // The store that the `after` values came from. If set, any other store refuses them.
  std::string store_id;
  // Hands over kProgress events, which come about this often while there is progress.
  std::optional<Duration> progress_interval;
};

// A durable subscription's snapshot and its events up to `sequence` are processed.
struct Acknowledgement {
  std::string name;
  uint64_t sequence = 0;
  std::string store_id;  // That of the stream. If set, any other store refuses it.
};

// The events of one or more subscriptions. One thread uses it; any may call Cancel.
//
// After a lost connection a durable subscription resumes by itself, with no gap and no repeat.
// Any other cannot know what it missed, so it ends with a kError event. When a pattern is
// replaced, the stream goes on, and each row names its own columns.
class EventStream {
 public:
  EventStream(EventStream&&) noexcept;
  EventStream& operator=(EventStream&&) noexcept;
  // Removes the subscriptions that are not durable.
  ~EventStream();

  // Waits for the next event, which lasts until the next call. Null once the stream has ended.
  const Event* Next();

  // Waits at most `timeout` for Next to have something to return, and says whether it has.
  bool Wait(Duration timeout);

  // The error of the first kError event so far. OK after `until` or Cancel.
  const absl::Status& status() const;

  // Tells the server that the whole sequences that Next has handed over are processed, so that a
  // later reader of these durable subscriptions starts after them. Works after the end, too.
  absl::Status Acknowledge();

  // Ends the stream, after the few events that have already arrived.
  void Cancel();

  // Save it with any sequence that is to be resumed after.
  const std::string& store_id() const;

 private:
  friend class Client;
  class State;
  static absl::StatusOr<EventStream> Open(std::shared_ptr<internal::ServerPool> pool,
                                          std::vector<Subscription> subscriptions,
                                          SubscribeOptions options, const std::stop_token& stop);
  explicit EventStream(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace graphsub::client
