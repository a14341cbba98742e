#pragma once

// Brandes' algorithm, kept up to date. For each source and vertex it holds the distance, the number
// of shortest paths, and the source's dependency on the vertex. An edge concerns only the sources
// for which it lies on a shortest path. For those, distances and path counts are repaired away from
// the edge, and dependencies back towards the source, each only as far as they change.
//
// Every value is computed afresh from its neighbours', and the scores are sums in fixed point, so
// no error builds up. It takes 20 bytes for each pair of vertices.

#include <cstdint>
#include <span>
#include <vector>

#include "core/expression/meter.h"
#include "core/graph/id_map.h"
#include "core/graph/memory.h"

namespace graphsub::core {

// Vertices are small numbers. Not thread-safe.
class Centrality {
 public:
  // Of the number of edges between two vertices.
  struct Change {
    uint32_t from = 0;
    uint32_t to = 0;
    int64_t count = 0;
  };

  explicit Centrality(bool undirected) : undirected_(undirected) {}

  // Returns the vertices whose scores may have moved. It is unusable once the meter is exhausted.
  std::vector<uint32_t> Apply(std::span<const Change> changes, Meter& meter);
  // Rounded to six decimals.
  double score(uint32_t vertex) const;

 private:
  static constexpr uint32_t kFar = ~uint32_t{0} - 1;
  __extension__ using Fixed = __int128;

  struct Source {
    std::vector<uint32_t> distance;
    std::vector<double> paths;
    std::vector<double> dependency;
  };

  // Vertices by their distances, each at most once.
  class Agenda {
   public:
    void Add(uint32_t vertex, uint32_t distance);
    // Each empties it by calling visit(vertex), which may add what comes later.
    template <typename Visit>
    void Outwards(Visit&& visit);
    template <typename Visit>
    void Inwards(Visit&& visit);

   private:
    std::vector<std::vector<uint32_t>> levels_;
    std::vector<bool> listed_;
    uint32_t end_ = 0;  // The levels from here on are empty.
  };

  bool Grow(uint32_t size, Meter& meter);
  bool Link(uint32_t from, uint32_t to, int64_t count);
  void Recompute(uint32_t source, Meter& meter);
  void Repair(uint32_t source, uint32_t from, uint32_t to, Meter& meter);
  void RaiseDistances(Source& source, uint32_t orphan, Meter& meter);
  void LowerDistances(Source& source, Meter& meter);
  void CountPaths(Source& source, Meter& meter);
  void SumDependencies(Source& source, Meter& meter);
  void SetDependency(Source& source, uint32_t vertex, double dependency);
  void MarkParents(const Source& source, uint32_t vertex);

  bool undirected_;
  BlockPool pool_;
  std::vector<IdMap> out_;  // With the numbers of edges.
  std::vector<IdMap> in_;
  std::vector<Source> sources_;
  std::vector<Fixed> totals_;

  std::vector<uint32_t> moved_;
  std::vector<bool> has_moved_;
  std::vector<uint32_t> displaced_;  // Their distances have changed in this repair.
  Agenda forward_;
  Agenda backward_;
};

}  // namespace graphsub::core
