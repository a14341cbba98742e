#pragma once

// Where two edges of a pattern lead to one open vertex, its candidates are the neighbours that
// their lists have in common. Lists of similar length meet through a sieve, and a short one looks
// its entries up in a long one.

#include <cstdint>
#include <span>
#include <vector>

#include "core/graph/adjacency.h"
#include "core/graph/id_map.h"
#include "core/graph/ids.h"
#include "core/graph/vertex_table.h"
#include "core/trie/id_range.h"
#include "core/trie/sieve.h"

namespace graphsub::core {

// The lists that a pattern's edge can follow from its end that was bound first.
struct Fan {
  std::vector<const IdMap*> lists;
  uint64_t size = 0;
  int from = 0;
};

// A neighbour that two fans have in common, and where it stands in a list of each.
struct CommonNeighbour {
  const IdMap* list;
  const IdMap* other_list;
  uint32_t position;
  uint32_t other_position;
  VertexId vertex;
};

// Intersects two fans and remembers the result. A new edge stands at each place of a cycle in
// turn, and in every pattern with such a cycle, and all those searches ask for the same one.
// Not thread-safe.
class Intersection {
 public:
  // A vertex comes once for each pair of lists that have it. Each result lasts until the next call.
  std::span<const CommonNeighbour> Of(const Fan& shorter, const Fan& longer,
                                      const Adjacency& adjacency) {
    const bool known =
        adjacency.version() == version_ && shorter.lists == shorter_ && longer.lists == longer_;
    if (!known) Compute(shorter, longer, adjacency);
    return common_;
  }
  // Those of the last intersection whose ids are in the range.
  std::span<const CommonNeighbour> Within(IdRange range, const VertexTable& vertices);

 private:
  void Compute(const Fan& shorter, const Fan& longer, const Adjacency& adjacency);
  void Sift(const IdMap& other, VertexId limit);

  uint64_t version_ = 0;
  std::vector<const IdMap*> shorter_;
  std::vector<const IdMap*> longer_;
  std::vector<CommonNeighbour> common_;
  uint64_t ranges_asked_ = 0;

  // Scratch space.
  std::vector<CommonNeighbour> within_;
  Sieve sieve_;
};

}  // namespace graphsub::core
