#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "server/store/record_store.h"

namespace graphsub::server {

// The last batch number of each producer whose mark was evicted, under a digest of its name. That
// takes some tens of bytes where a mark takes a kilobyte, and still tells a retry from a new batch.
// Belongs to the engine's thread.
class EvictedProducers {
 public:
  absl::Status Recover(const RecordStore& store);

  std::optional<uint64_t> Find(const std::string& owner, const std::string& id) const;
  // Past kKept, the oldest goes.
  void Add(const std::string& owner, const std::string& id, uint64_t number, WriteSet& writes);
  // False if there is no such producer.
  bool Remove(const std::string& owner, const std::string& id, WriteSet& writes);

 private:
  // Part of the log's format: servers that disagreed on it would apply different batches.
  static constexpr size_t kKept = 1 << 20;

  struct Entry {
    uint64_t serial = 0;
    uint64_t number = 0;
  };

  bool Erase(uint64_t digest, WriteSet& writes);

  absl::flat_hash_map<uint64_t, Entry> by_digest_;
  absl::btree_map<uint64_t, uint64_t> digests_;  // By serial number.
};

}  // namespace graphsub::server
