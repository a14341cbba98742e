#include "core/graph/window.h"

namespace graphsub::core {
namespace {

EdgeIndex::KeyFunction KeyOfTime(const EdgeTable& table) {
  return [&table](const Edge& edge) {
    return IndexKey{.order = static_cast<double>(table.time(edge.detail))};
  };
}

}  // namespace

Window::Window(Graph& graph, Micros horizon)
    : graph_(graph),
      horizon_(horizon),
      goal_(horizon),
      by_time_(graph.indexes.Hold(EdgeIndexes::ByTime(), horizon_,
                                  [&] { return KeyOfTime(graph.edges); })) {
  for (TypeId type = 0; type < graph.types.limit(); ++type) {
    due_.Advance(type, graph.by_time.Next(type, horizon));
  }
}

Window::~Window() { graph_.indexes.Release(EdgeIndexes::ByTime(), horizon_); }

bool Window::ShowsAnyEdgeOf(VertexId vertex) const {
  return std::ranges::any_of(graph_.adjacency.lists().lists(vertex), [&](const IdMap& list) {
    return !ForEachShown(vertex, list, [](const Edge& /*edge*/) { return false; });
  });
}

// In the order of their numbers, which Shows relies on.
const std::vector<TypeId>& Window::FindDueTypes() {
  due_types_.clear();
  due_.CollectDue(goal_, due_types_);
  std::ranges::sort(due_types_);
  return due_types_;
}

}  // namespace graphsub::core
