#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "core/engine.h"

namespace graphsub::server {

// Encodes a finished result one response at a time, on the thread that sends it. So a large result
// costs the engine's thread nothing, and is never in memory twice. Not thread-safe.
class SnapshotReader {
 public:
  // Writes the rows of a query, or with `index` the snapshot events of that subscription.
  SnapshotReader(ResultRows rows, std::optional<uint32_t> index, uint64_t sequence)
      : rows_(std::move(rows)), index_(index), sequence_(sequence) {}

  // Appends rows to a response until that is about a block long. False once none is left.
  bool Read(std::string& out);
  // The size of all responses together, from a sample of the rows.
  uint64_t EstimateBytes() const;

 private:
  void Append(Row row, std::string& out) const;

  const ResultRows rows_;
  const std::optional<uint32_t> index_;
  const uint64_t sequence_;
  size_t next_ = 0;
  uint64_t copies_sent_ = 0;  // Of that entry.
};

}  // namespace graphsub::server
