#pragma once

// A window is a horizon over the graph's edges: it shows those that are later, or have no time. It
// holds no edge of its own. While it hides nothing, it reads the adjacency lists as they are. Once
// it does, it tests each edge of a short list, and finds those of a long one by the index of times.

#include <algorithm>
#include <cstdint>
#include <tuple>
#include <utility>
#include <vector>

#include "core/graph/graph.h"

namespace graphsub::core {

// The latest time that an interval of `length` ending at `clock` leaves out.
inline Micros HorizonOf(Micros clock, Micros length) {
  Micros horizon = 0;
  return __builtin_sub_overflow(clock, length, &horizon) ? kBeforeTime : horizon;
}

// The graph must outlive it. Not thread-safe.
class Window {
 public:
  Window(Graph& graph, Micros horizon);
  Window(const Window&) = delete;
  Window& operator=(const Window&) = delete;
  ~Window();

  // Every edge up to this time is hidden. Its address stands for the window in EdgeIndexes.
  const Micros& horizon() const { return horizon_; }
  // If not, it shows every edge of the graph.
  bool may_hide() const { return graph_.by_time.floor() <= goal_; }
  bool Shows(TypeId type, DetailId detail) const {
    const Micros time = graph_.edges.time(detail);
    return time > goal_ || (time > horizon_ && std::tuple(type, time, detail) > last_hidden_);
  }
  bool Shows(const Edge& edge) const { return Shows(edge.type, edge.detail); }
  EdgeIndex& by_time() const { return by_time_; }

  // To be called for each edge that the graph has gained.
  void NoteAdded(const Edge& edge) {
    const Micros time = graph_.edges.time(edge.detail);
    if (time > horizon_) due_.Advance(edge.type, time);
  }

  // Moves the horizon forward. Edges of the types that pass watched(TypeId) are hidden one by one,
  // each between the calls before(const Edge&) and after(), which must not change the graph. Then
  // prefetch(const Edge&, const Edge&) may be told of the two that will go next.
  template <typename Watched, typename Before, typename After, typename Prefetch>
  void Advance(Micros horizon, Watched&& watched, Before&& before, After&& after,
               Prefetch&& prefetch) {
    if (horizon <= horizon_) return;
    goal_ = horizon;
    if (due_.earliest() <= goal_) {
      for (const TypeId type : FindDueTypes()) {
        const auto hide = [&](DetailId detail) {
          before(graph_.edges.edge(detail, type));
          last_hidden_ = {type, graph_.edges.time(detail), detail};
          after();
        };
        if (!watched(type)) {
          due_.Set(type, graph_.by_time.Next(type, goal_));
          continue;
        }
        TimeOrder::Upcoming upcoming{};
        due_.Set(type, graph_.by_time.ForEachBetween(type, horizon_, goal_, hide, upcoming));
        if (upcoming.back() == kNoDetail) continue;
        graph_.edges.Prefetch(upcoming[2]);
        prefetch(graph_.edges.edge(upcoming[0], type), graph_.edges.edge(upcoming[1], type));
      }
      last_hidden_ = {};
    }
    horizon_ = goal_;
  }
  // Moves the horizon back over a time in which the graph has no edge.
  void Retreat(Micros horizon) { horizon_ = goal_ = std::min(horizon, horizon_); }

  // Calls visit(const Edge&) for each edge shown that `heading`, which may be of any type, selects.
  template <typename Visit>
  void ForEachEdge(VertexId vertex, Heading heading, Visit&& visit) const {
    if (!may_hide()) {
      graph_.adjacency.ForEachEdge(vertex, heading, visit);
      return;
    }
    graph_.adjacency.ForEachList(vertex, heading, [&](const IdMap& list) {
      ForEachShown(vertex, list, [&](const Edge& edge) {
        visit(edge);
        return true;
      });
    });
  }
  // Calls visit(VertexId, uint32_t edges) for their far ends. A neighbour may come more than once.
  template <typename Visit>
  void ForEachNeighbour(VertexId vertex, Heading heading, Visit&& visit) const {
    if (may_hide()) {
      ForEachEdge(vertex, heading, [&](const Edge& edge) { visit(FarEnd(edge, heading), 1); });
      return;
    }
    graph_.adjacency.ForEachList(vertex, heading, [&](const IdMap& list) {
      for (uint32_t position = 0; position < list.size(); ++position) {
        visit(list.keys()[position], graph_.adjacency.CountEdges(list, position));
      }
    });
  }
  bool ShowsAnyEdgeOf(VertexId vertex) const;

 private:
  // Goes on while visit(const Edge&) returns true, and returns whether it always did.
  template <typename Visit>
  bool ForEachShown(VertexId vertex, const IdMap& list, Visit&& visit) const {
    const auto try_edge = [&](const Edge& edge) { return !Shows(edge) || visit(edge); };
    if (graph_.adjacency.IsShort(list)) {
      bool going = true;
      graph_.adjacency.ForEachEdge(vertex, list,
                                   [&](const Edge& edge) { going = going && try_edge(edge); });
      return going;
    }
    const EdgeList edges{vertex, list.tag()};
    return by_time_.EntriesOf(edges).ForEachIn(
        0, {.low = static_cast<double>(horizon_)},
        [&](EdgeIndex::Item item) { return try_edge(by_time_.EdgeOf(edges, item)); });
  }
  const std::vector<TypeId>& FindDueTypes();

  Graph& graph_;
  Micros horizon_;
  // While the horizon moves: where to, and how far the edges in between have been hidden.
  Micros goal_;
  std::tuple<TypeId, Micros, DetailId> last_hidden_;
  EdgeIndex& by_time_;
  DueTimes due_;  // No edge shown is older.
  std::vector<TypeId> due_types_;
};

}  // namespace graphsub::core
