#pragma once

// The covering paths of part of a shape. They grow out of the roots, in either direction of an
// edge, always by the edge that the graph's degrees make cheapest. Each edge is then watched from
// the end where fewer edges are expected.

#include <array>

#include "core/plan/shape.h"
#include "core/trie/instance.h"
#include "core/trie/trie.h"

namespace graphsub::core {

// It changes nothing, and must not outlive the instance.
class Cover {
 public:
  static constexpr int kNoEdge = -1;

  Cover(const Instance& instance, const Part& part);

  // The last edge of the vertex's path, or kNoEdge if the vertex is at a root.
  int edge_to(int vertex) const { return paths_[vertex].edge; }
  int watched_end(int edge) const { return watched_ends_[edge]; }
  // The node of the vertex's path, if the trie has it already.
  const Node* node(int vertex) const { return paths_[vertex].node; }

 private:
  struct Path {
    const Node* node;
    double size;    // Of its view.
    double upkeep;  // Edges that cross the arcs above it.
    int edge;

    double cost() const { return size + upkeep; }
  };

  Path RootPath(int vertex) const;
  Path Extend(int vertex, int edge) const;
  double EdgesFrom(const Path& path, const Headings& headings) const;
  double CostToWatch(int vertex, int edge) const;

  const Instance& instance_;
  const Forest& forest_;
  std::array<Path, kMaxShapeElements> paths_;
  std::array<uint8_t, kMaxShapeElements> watched_ends_;
};

}  // namespace graphsub::core
