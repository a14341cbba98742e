#include "core/trie/cover.h"

#include <algorithm>

namespace graphsub::core {
namespace {

// Guesses for a graph that is still too small to judge by.
constexpr double kLeastVertices = 1024;
constexpr double kLeastLabelled = 128;
// Views of up to this size are measured, not estimated.
constexpr uint32_t kMeasuredView = 8;
// Once the views are this large in all, only small ones are added.
constexpr uint64_t kViewEntriesPerEdge = 4;
constexpr uint64_t kFreeViewEntries = 1 << 20;
constexpr double kCheapView = 1024;

}  // namespace

Cover::Cover(const Instance& instance, const Part& part)
    : instance_(instance), forest_(instance.forest()) {
  const Shape& shape = instance.shape();
  const bool crowded = forest_.trie.view_entries() >
                       kFreeViewEntries + kViewEntriesPerEdge * forest_.graph.adjacency.size();
  Mask open = part.vertices & ~kSeedBit;
  for (const int vertex : Bits(open)) paths_[vertex] = RootPath(vertex);
  while (open != 0) {
    int cheapest = std::countr_zero(open);
    for (const int vertex : Bits(open)) {
      if (paths_[vertex].cost() < paths_[cheapest].cost()) cheapest = vertex;
    }
    open &= ~Bit(cheapest);
    for (const int edge : Bits(shape.vertices[cheapest].edges & part.edges)) {
      const int next = shape.edges[edge].OtherEnd(cheapest);
      if (!Has(open, next)) continue;
      const Path path = Extend(cheapest, edge);
      if (path.cost() < paths_[next].cost() && (!crowded || path.size <= kCheapView)) {
        paths_[next] = path;
      }
    }
  }
  for (const int edge : Bits(part.edges)) {
    const Shape::Edge& ends = shape.edges[edge];
    watched_ends_[edge] =
        CostToWatch(ends.src, edge) <= CostToWatch(ends.dst, edge) ? ends.src : ends.dst;
  }
}

Cover::Path Cover::RootPath(int vertex) const {
  const Node* root = instance_.vertex(vertex).root;
  if (root == nullptr) {
    const auto vertices = static_cast<double>(forest_.graph.vertices.size());
    return {&forest_.trie.everything(), std::max(vertices, kLeastVertices), 0, kNoEdge};
  }
  const Anchor& anchor = instance_.shape().vertex_details[vertex].anchor;
  const bool label = anchor.kind == Anchor::Kind::kTerms && !anchor.selective();
  return {root, std::max<double>(root->view.size(), label ? kLeastLabelled : 1), 0, kNoEdge};
}

Cover::Path Cover::Extend(int vertex, int edge) const {
  const Path& parent = paths_[vertex];
  const Headings headings =
      instance_.HeadingsFrom(edge, vertex == instance_.shape().edges[edge].src);
  const double edges = EdgesFrom(parent, headings);
  Path path{nullptr, 0, parent.upkeep + edges, edge};
  if (parent.node != nullptr) path.node = forest_.trie.FindChild(*parent.node, headings);
  if (path.node != nullptr) {
    path.size = 1 + path.node->view.size();
    return path;
  }
  double ends = 1;
  for (const Heading heading : headings) {
    ends += static_cast<double>(forest_.graph.adjacency.statistics(Reverse(heading)).lists);
  }
  path.size = std::min(edges, ends);
  return path;
}

double Cover::EdgesFrom(const Path& path, const Headings& headings) const {
  const bool everything = path.node == &forest_.trie.everything();
  // The edges so far stand in for those to come; a vertex without any may still get some.
  double edges = everything ? kLeastVertices : 1;
  for (const Heading heading : headings) {
    if (path.node != nullptr && !everything && path.node->view.size() <= kMeasuredView) {
      for (const VertexId vertex : path.node->view.keys()) {
        forest_.graph.adjacency.ForEachList(vertex, heading,
                                            [&](const IdMap& list) { edges += list.size(); });
      }
      continue;
    }
    // A vertex that a path leads to is more likely a hub than one picked at random.
    const HeadingStatistics statistics = forest_.graph.adjacency.statistics(heading);
    const auto entries = static_cast<double>(statistics.entries);
    const double degree = static_cast<double>(statistics.squares) / std::max(entries, 1.0);
    edges += everything ? entries : std::min(entries, path.size * degree);
  }
  return edges;
}

double Cover::CostToWatch(int vertex, int edge) const {
  const Path& path = paths_[vertex];
  const Headings headings =
      instance_.HeadingsFrom(edge, vertex == instance_.shape().edges[edge].src);
  // Among equals, take the arc that fewer others crowd: each crossing walks all its watches.
  const Arc* arc =
      path.node == nullptr ? nullptr : forest_.trie.FindArc(*path.node, headings.front());
  const double crowd = arc == nullptr ? 0 : static_cast<double>(arc->watches.size());
  return path.upkeep + EdgesFrom(path, headings) + crowd / (crowd + 1);
}

}  // namespace graphsub::core
