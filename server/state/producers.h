#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/container/node_hash_map.h"
#include "absl/status/statusor.h"
#include "server/state/command.h"
#include "server/state/evicted_producers.h"
#include "server/store/record_store.h"
#include "server/store/records.pb.h"

namespace graphsub::server {

// The mark of each producer, which makes a batch that is sent again harmless. Past the limit, the
// one that has been silent longest is evicted, unless it has a cursor. Belongs to the engine's
// thread.
class Producers {
 public:
  Producers(uint64_t limit, stored::Head& head) : limit_(limit), head_(head) {}

  absl::Status Recover(const RecordStore& store);
  void set_limit(uint64_t limit) { limit_ = limit; }

  // Nothing if the batch is to be applied, and its receipt if it was applied before.
  absl::StatusOr<std::optional<v1::Receipt>> Check(const Command& command) const;
  void Record(const Command& command, const v1::Receipt& receipt);
  absl::Status Drop(const std::string& owner, const std::string& id);

  v1::GetProducerResponse Describe(const std::string& owner, const std::string& id) const;

  // Adds what has changed since the last call.
  void Flush(WriteSet& writes);

 private:
  using Name = std::pair<std::string, std::string>;  // Owner and id.
  struct Mark {
    uint64_t key = 0;
    stored::Producer record;
  };

  absl::Status CheckUnmarked(const Command& command) const;
  void Forget(const Mark& mark);

  uint64_t limit_;
  stored::Head& head_;
  uint64_t recency_ = 0;
  absl::node_hash_map<Name, Mark> marks_;
  absl::btree_map<uint64_t, const Mark*> forgettable_;  // By recency.
  absl::flat_hash_set<const Mark*> changed_;
  EvictedProducers evicted_;
  WriteSet unflushed_;  // All but the marks that have changed.
};

}  // namespace graphsub::server
