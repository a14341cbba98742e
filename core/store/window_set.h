#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "core/graph/graph.h"
#include "core/plan/shape.h"
#include "core/trie/window.h"

namespace graphsub::core {

// The latest time that an interval of `length` ending at `clock` leaves out.
Micros HorizonOf(Micros clock, Micros length);

// The window of all edges, and one for each WITHIN length in use. Each has its own adjacency, so
// that its patterns never step over hidden edges, and expiry is just a removal. The graph and the
// functions must outlive it. Not thread-safe.
class WindowSet {
 public:
  WindowSet(Graph& graph, Functions& functions)
      : graph_(graph), functions_(functions), whole_(graph, functions) {}

  const Window& whole() const { return whole_; }
  Micros clock() const { return clock_; }

  // The window of this length, or the whole, with the edges of all types that `shapes` mention.
  Window& Hold(std::optional<Micros> length, std::span<const Shape> shapes);
  void Release(std::optional<Micros> length);

  // Does nothing if `time` is not ahead of the clock.
  void AdvanceClock(Micros time);
  void AddEdge(const Edge& edge);
  void RemoveEdge(const Edge& edge);
  void ReplaceEdge(const Edge& before, const Edge& after, Row changed);

  // Calls visit(Window&) for each.
  template <typename Visit>
  void ForEach(Visit&& visit) {
    visit(whole_);
    for (auto& [length, recent] : recent_) visit(recent.window);
  }

 private:
  struct Recent {
    Recent(Graph& graph, Functions& functions) : window(graph, functions) {}

    bool Takes(TypeId type) const { return types.contains(type) || types.contains(kAnyType); }

    Window window;
    absl::flat_hash_set<TypeId> types;
    Micros horizon = kBeforeTime;
    size_t holds = 0;
  };

  bool Shows(const Recent& recent, const Edge& edge) const {
    return recent.Takes(edge.type) && graph_.edges.IsAfter(edge, recent.horizon);
  }
  void Admit(Recent& recent, TypeId type);

  Graph& graph_;
  Functions& functions_;
  Window whole_;
  std::map<Micros, Recent> recent_;
  Micros clock_ = kBeforeTime;
  std::vector<Edge> expired_;
};

}  // namespace graphsub::core
