#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "client/cpp/data/event.h"
#include "client/cpp/internal/router.h"
#include "client/cpp/subscription.h"

namespace graphsub::client::internal {

// A subscription as its feed and the reader share it. The feed sets each field once, before it
// delivers the first entry that needs it.
struct Member {
  Subscription request;
  std::string name;
  std::shared_ptr<const Started> started;
  std::shared_ptr<const std::vector<std::string>> columns;  // Those of `started`.
  absl::Status error;
};

// An event whose row is still encoded.
struct Entry {
  std::shared_ptr<const std::string> response;  // Owns `encoded`.
  std::string_view encoded;
  uint64_t sequence = 0;
  uint32_t member = 0;
  Event::Kind kind = Event::Kind::kAdded;
  bool snapshot = false;
  bool end_of_sequence = false;
};

// What one response let a feed hand over.
struct Delivery {
  std::vector<Entry> entries;
  std::optional<uint64_t> progress;
  std::string store_id;
};

// Reads the subscriptions that can share a call: those of one shard, either all durable or none.
// A durable feed holds back the rows of an unfinished sequence or snapshot, since resuming sends
// them again in any order. So what it has delivered always ends where it can resume.
class Feed {
 public:
  using Deliver = std::function<void(Delivery)>;

  // `indexes` are this feed's part of `members`. All references must outlive the feed.
  Feed(Router& router, Shard shard, const SubscribeOptions& options, std::span<Member> members,
       const std::vector<uint32_t>& indexes, Deliver deliver);

  // Returns at the end of all its subscriptions. It fails only if they were never accepted, in
  // which case nothing was delivered; later failures are kError entries.
  absl::Status Run(const std::stop_token& stop);

 private:
  struct Cursor {
    uint32_t member = 0;
    std::optional<uint64_t> position;  // All up to here is delivered. Set once synced.
    std::vector<Entry> held;
    bool ended = false;
  };

  std::string BuildRequest();
  absl::Status Stream(const Connection& connection, Retry& retry);
  absl::Status OnResponse(const std::shared_ptr<const std::string>& response);
  absl::Status OnEvent(Entry entry);
  absl::Status OnStarted(Member& member, std::string_view encoded);
  void Release(Cursor& cursor, Entry last);
  void End(Cursor& cursor, const absl::Status& error, std::optional<uint64_t> sequence);
  std::optional<uint64_t> Position(const Cursor& cursor) const;

  Router& router_;
  const Shard shard_;
  const SubscribeOptions& options_;
  const std::span<Member> members_;
  const bool durable_;
  const Deliver deliver_;

  std::vector<Cursor> cursors_;
  std::vector<Cursor*> in_call_;  // By their index in the current request.
  std::string store_id_;
  uint64_t progress_ = 0;
  bool accepted_ = false;
  Delivery delivery_;
};

}  // namespace graphsub::client::internal
