#pragma once

// Which edges some pattern could use, judged as in the paper's edgeInd: by the type, and by each
// end as itself or as a variable.

#include <cstdint>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "core/graph/ids.h"
#include "core/trie/instance.h"

namespace graphsub::core {

// Not thread-safe.
class EdgeDemand {
 public:
  // `count` is 1 when the instance comes and -1 when it goes.
  void Count(const Instance& instance, int count);

  // An end or a type that the graph does not know yet is kNoVertex or kAnyType.
  bool Covers(VertexId src, TypeId type, VertexId dst) const;

 private:
  void Count(VertexId src, TypeId type, VertexId dst, int count);

  absl::flat_hash_map<std::tuple<VertexId, TypeId, VertexId>, int64_t> counts_;
};

}  // namespace graphsub::core
