#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "absl/functional/any_invocable.h"
#include "absl/status/status.h"
#include "server/delivery/archive.h"
#include "server/delivery/outbox.h"
#include "server/store/record_store.h"

namespace graphsub::server {

// All effects of a run of commands. The engine's thread fills it; the committer stores `writes`
// atomically and only then lets anything else of it be seen.
struct Commit {
  struct StoredChunk {
    std::shared_ptr<Backlog> backlog;
    uint64_t bytes = 0;
    Micros written = 0;
  };

  uint64_t sequence = 0;
  WriteSet writes;
  std::vector<StoredChunk> chunks;  // Of events, among the writes.
  std::vector<std::shared_ptr<Backlog>> dropped;
  std::vector<std::shared_ptr<Outbox>> opened;
  std::vector<std::pair<std::shared_ptr<Outbox>, Delivery>> deliveries;
  // Each is called once, with an error if the commit failed.
  std::vector<absl::AnyInvocable<void(const absl::Status&)>> replies;

  bool empty() const { return writes.empty() && replies.empty() && deliveries.empty(); }
};

}  // namespace graphsub::server
