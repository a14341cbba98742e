#pragma once

// Which labels, or which property names, are in use. A name goes with its last use.

#include <cstddef>

#include "absl/container/flat_hash_map.h"
#include "core/value/value.h"

namespace graphsub::core {

// Not thread-safe.
class NameCounts {
 public:
  void Count(const Value& name, bool added) {
    const auto entry = counts_.try_emplace(name).first;
    entry->second = added ? entry->second + 1 : entry->second - 1;
    if (entry->second == 0) counts_.erase(entry);
  }

  bool Contains(const Value& name) const { return counts_.contains(name); }
  size_t size() const { return counts_.size(); }
  // Calls visit(const Value&) for each, in no order.
  template <typename Visit>
  void ForEach(Visit&& visit) const {
    for (const auto& [name, count] : counts_) visit(name);
  }

 private:
  absl::flat_hash_map<Value, size_t> counts_;
};

}  // namespace graphsub::core
