#pragma once

#include <cstdint>
#include <map>
#include <stop_token>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "client/cpp/data/event.h"
#include "client/cpp/subscription.h"

namespace graphsub::client {

// Somewhere for events to go.
class Sink {
 public:
  virtual ~Sink() = default;

  // May only queue the event.
  virtual absl::Status Send(const Event& event) = 0;
  // Returns once all that was sent has been delivered.
  virtual absl::Status Flush() = 0;
};

// Sends events to `sink` until the stream ends, the sink fails, or `stop` is requested and a
// sequence is whole. If `acknowledge` is set, it acknowledges what the sink has flushed.
absl::Status Forward(EventStream& stream, Sink& sink, bool acknowledge,
                     const std::stop_token& stop);

// Gives each added or removed row a key that is the same whenever that event is delivered again.
// A sequence's rows come in no fixed order, so the key is a digest of the event and of the number
// of identical ones before it.
class EventKeys {
 public:
  explicit EventKeys(std::string store_id) : store_id_(std::move(store_id)) {}

  // Call it for every event, in order, with its JSON. Empty for an event without a row.
  std::string Next(const Event& event, std::string_view json);

 private:
  std::string store_id_;
  // For each subscription, how often each digest has come in the current sequence.
  std::map<std::string, std::map<std::string, uint64_t>> seen_;
};

}  // namespace graphsub::client
