#pragma once

#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include "core/graph/adjacency.h"
#include "core/graph/graph.h"
#include "core/value/update.h"

namespace graphsub::core {

// Writes out the graph as it was at construction, a vertex with its outgoing edges at a time,
// while it goes on changing: whatever is about to change is written first. The graph and the
// adjacency must outlive it. Not thread-safe.
class Exporter {
 public:
  Exporter(const Graph& graph, const Adjacency& adjacency, std::function<void(const Update&)> write)
      : graph_(graph),
        adjacency_(adjacency),
        write_(std::move(write)),
        written_(graph.vertices.limit()) {}

  // To be called before the vertex, or an edge out of it, changes. Returns the updates written.
  size_t Preserve(VertexId vertex);

  // Writes about `updates` more. True once all is written.
  bool Continue(size_t updates);

 private:
  const Graph& graph_;
  const Adjacency& adjacency_;
  std::function<void(const Update&)> write_;
  std::vector<bool> written_;
  VertexId next_ = 0;
};

}  // namespace graphsub::core
