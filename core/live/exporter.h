#pragma once

// Writes out the graph as it was at one moment, as puts that a user could publish, while it goes on
// changing. It goes a vertex with its outgoing edges at a time, and whatever is about to change is
// written first.

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/graph/graph.h"
#include "core/value/update.h"

namespace graphsub::core {

// The graph must outlive it. Not thread-safe.
class Exporter {
 public:
  // Edges up to `retired` count as deleted.
  Exporter(const Graph& graph, Micros retired, std::function<void(const Update&)> write)
      : graph_(graph),
        retired_(retired),
        write_(std::move(write)),
        written_(graph.vertices.limit()) {}

  // To be called before the vertex changes. Returns the updates written.
  size_t Preserve(VertexId vertex);
  // To be called before an edge between the two comes, changes or goes.
  void Preserve(VertexId src, VertexId dst) {
    Preserve(src);
    if (graph_.vertices.has_labels_from_edges(dst)) Preserve(dst);
  }

  // Writes about `updates` more. True once all is written.
  bool Continue(size_t updates);

 private:
  bool IsLive(const Edge& edge) const { return graph_.edges.time(edge.detail) > retired_; }
  std::optional<Edge> AnyEdgeInto(VertexId vertex) const;
  Update PutOf(const Edge& edge, std::span<const Property> properties) const;

  const Graph& graph_;
  Micros retired_;
  std::function<void(const Update&)> write_;
  std::vector<bool> written_;
  VertexId next_ = 0;
};

}  // namespace graphsub::core
