#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/container/btree_map.h"
#include "core/graph/edge_table.h"
#include "core/graph/id_map.h"
#include "core/graph/ids.h"
#include "core/graph/list_table.h"
#include "core/graph/memory.h"

namespace graphsub::core {

// How the lists of one step are distributed, for planning.
struct StepStatistics {
  uint64_t lists = 0;
  uint64_t entries = 0;
  uint64_t squares = 0;  // The sum of the squares of the lists' sizes.
};

// A set of edges, as lists of neighbours by vertex and step, in both directions. A neighbour
// stands in a list once, mapped to a "link": the detail of the one edge that leads to it, or a
// bundle of parallel edges. The table and the pool must outlive it. Not thread-safe.
class Adjacency {
 public:
  Adjacency(const EdgeTable& table, BlockPool& pool) : table_(table), lists_(pool) {}

  // Each tells whether the edge has no parallel one, so that the neighbours changed.
  bool Add(const Edge& edge);
  bool Remove(const Edge& edge);
  // The two differ only in time or properties.
  void Replace(const Edge& before, const Edge& after);

  // `id` is a string or null.
  std::optional<Edge> Find(VertexId src, TypeId type, VertexId dst, const Value& id) const;

  // Each list's tag is its step.
  const ListTable& lists() const { return lists_; }
  bool HasEdges(VertexId vertex) const { return !lists_.lists(vertex).empty(); }
  uint64_t size() const { return size_; }
  // Changes whenever a list does.
  uint64_t version() const { return version_; }
  // A step of any type gives the sums over all types.
  StepStatistics statistics(Step step) const;

  // Calls visit(const IdMap&) for each list that `step`, which may be of any type, selects.
  template <typename Visit>
  void ForEachList(VertexId vertex, Step step, Visit&& visit) const {
    if (TypeOf(step) != kAnyType) {
      if (const IdMap* list = lists_.Find(vertex, step)) visit(*list);
      return;
    }
    for (const IdMap& list : lists_.lists(vertex)) {
      if (AnyTypeLike(list.tag()) == step) visit(list);
    }
  }

  // Calls visit(VertexId) for each entry of those lists.
  template <typename Visit>
  void ForEachNeighbour(VertexId vertex, Step step, Visit&& visit) const {
    ForEachList(vertex, step, [&](const IdMap& list) {
      for (const VertexId neighbour : list.keys()) visit(neighbour);
    });
  }

  // Whether just one edge is behind an entry of a list.
  bool IsSingle(const IdMap& list, uint32_t position) const {
    return bundle_count_ == 0 || !IsBundle(list.value_at(position));
  }

  // Calls visit(const Edge&) for each edge behind an entry of a list of `vertex`.
  template <typename Visit>
  void ForEachEdge(VertexId vertex, const IdMap& list, uint32_t position, Visit&& visit) const {
    const VertexId neighbour = list.keys()[position];
    const bool backward = IsBackward(list.tag());
    Edge edge{.src = backward ? neighbour : vertex,
              .dst = backward ? vertex : neighbour,
              .type = TypeOf(list.tag()),
              .detail = list.value_at(position)};
    if (!IsBundle(edge.detail)) {
      visit(edge);
      return;
    }
    for (const auto& [id, detail] : bundles_[edge.detail & ~kBundle]) {
      edge.detail = detail;
      visit(edge);
    }
  }

  // Calls visit(const Edge&) for each edge that `step` selects at `vertex`.
  template <typename Visit>
  void ForEachEdge(VertexId vertex, Step step, Visit&& visit) const {
    ForEachList(vertex, step, [&](const IdMap& list) {
      for (uint32_t i = 0; i < list.size(); ++i) ForEachEdge(vertex, list, i, visit);
    });
  }

 private:
  static constexpr uint32_t kBundle = 1U << 31;

  struct IdLess {
    bool operator()(const Value& a, const Value& b) const;
  };
  // Ordered, so that work does not depend on a hash order.
  using Bundle = absl::btree_map<Value, DetailId, IdLess>;

  static bool IsBundle(uint32_t link) { return (link & kBundle) != 0; }
  const Value& IdOf(DetailId detail) const { return table_.detail(detail).id; }
  std::optional<uint32_t> FindLink(const Edge& edge) const;
  void SetLink(const Edge& edge, uint32_t link);
  void AddEntry(VertexId from, Step step, VertexId to, uint32_t link);
  void RemoveEntry(VertexId from, Step step, VertexId to);

  const EdgeTable& table_;
  ListTable lists_;
  Slab<Bundle> bundles_;
  std::vector<StepStatistics> statistics_;
  uint64_t size_ = 0;
  uint64_t bundle_count_ = 0;
  uint64_t version_ = 1;
};

}  // namespace graphsub::core
