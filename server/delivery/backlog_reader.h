#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "server/delivery/archive.h"
#include "server/store/record_store.h"
#include "server/store/records.pb.h"

namespace graphsub::server {

// Reads the events of a durable subscription for one call. They always come from the store, also
// the newest, so catching up and following are the same thing and a slow reader costs no memory.
// Not thread-safe.
class BacklogReader {
 public:
  enum class State : uint8_t { kMore, kCaughtUp, kEnded };

  // Starts after `after`, or else with the snapshot. Leaves out the changes after `until`.
  BacklogReader(uint32_t index, std::string name, std::shared_ptr<Backlog> backlog,
                std::optional<uint64_t> after, uint64_t until);

  // Ends it with an error event: once the events before `sequence` are read, or else at once.
  void End(absl::Status reason, std::optional<uint64_t> sequence);

  // Ends it with an error event at the first replacement that has other columns than these.
  void RequireColumns(std::vector<std::string> columns) { required_columns_ = std::move(columns); }

  // Appends the next events to a v1::SubscribeResponse, until that is about a block long.
  absl::StatusOr<State> Read(const RecordStore& store, std::string& out);

  uint32_t index() const { return index_; }

 private:
  void Append(const stored::EventChunk& chunk, std::string& out);
  bool ChangesColumns(const std::string& event) const;
  void Sync(std::string& out);
  State Fail(const absl::Status& reason, uint64_t sequence, std::string& out) const;

  const uint32_t index_;
  const std::string name_;
  const std::shared_ptr<Backlog> backlog_;
  const uint64_t sync_sequence_;
  const uint64_t until_;
  uint64_t needed_;  // The first sequence that is not wholly sent.
  std::string next_key_;
  bool synced_ = false;
  bool past_until_ = false;
  absl::Status end_;
  std::optional<uint64_t> end_sequence_;
  std::optional<std::vector<std::string>> required_columns_;
  std::optional<uint64_t> columns_changed_at_;
};

}  // namespace graphsub::server
