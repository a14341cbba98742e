#include "core/store/window_set.h"

namespace graphsub::core {

Micros HorizonOf(Micros clock, Micros length) {
  Micros horizon = 0;
  return __builtin_sub_overflow(clock, length, &horizon) ? kBeforeTime : horizon;
}

Window& WindowSet::Hold(std::optional<Micros> length, std::span<const Shape> shapes) {
  if (!length) return whole_;
  Recent& recent = recent_.try_emplace(*length, graph_, functions_).first->second;
  if (recent.holds++ == 0) {
    graph_.edges.AcquireTimeOrder();
    recent.horizon = HorizonOf(clock_, *length);
  }
  for (const Shape& shape : shapes) {
    for (const std::vector<std::string>& types : shape.edge_types) {
      if (types.empty()) Admit(recent, kAnyType);
      for (const std::string& type : types) Admit(recent, graph_.edges.InternType(type));
    }
  }
  return recent.window;
}

void WindowSet::Release(std::optional<Micros> length) {
  if (!length || --recent_.at(*length).holds > 0) return;
  recent_.erase(*length);
  graph_.edges.ReleaseTimeOrder();
}

// No pattern of the window mentions the type yet, so these edges complete no match.
void WindowSet::Admit(Recent& recent, TypeId type) {
  if (recent.Takes(type)) return;
  const Adjacency& all = whole_.forest().adjacency;
  for (VertexId vertex = 0; vertex < all.lists().limit(); ++vertex) {
    all.ForEachEdge(vertex, MakeStep(type, false), [&](const Edge& edge) {
      if (!recent.Takes(edge.type) && graph_.edges.IsAfter(edge, recent.horizon)) {
        recent.window.AddEdge(edge);
      }
    });
  }
  recent.types.insert(type);
}

void WindowSet::AdvanceClock(Micros time) {
  if (time <= clock_) return;
  clock_ = time;
  for (auto& [length, recent] : recent_) {
    const Micros horizon = HorizonOf(clock_, length);
    expired_.clear();
    graph_.edges.CollectByTime(recent.horizon, horizon, expired_);
    recent.horizon = horizon;
    for (const Edge& edge : expired_) {
      if (recent.Takes(edge.type)) recent.window.RemoveEdge(edge);
    }
  }
}

void WindowSet::AddEdge(const Edge& edge) {
  whole_.AddEdge(edge);
  for (auto& [length, recent] : recent_) {
    if (Shows(recent, edge)) recent.window.AddEdge(edge);
  }
}

void WindowSet::RemoveEdge(const Edge& edge) {
  whole_.RemoveEdge(edge);
  for (auto& [length, recent] : recent_) {
    if (Shows(recent, edge)) recent.window.RemoveEdge(edge);
  }
}

void WindowSet::ReplaceEdge(const Edge& before, const Edge& after, Row changed) {
  whole_.ReplaceEdge(before, after, changed);
  for (auto& [length, recent] : recent_) {
    const bool showed = Shows(recent, before);
    const bool shows = Shows(recent, after);
    if (showed && shows) {
      recent.window.ReplaceEdge(before, after, changed);
    } else if (showed) {
      recent.window.RemoveEdge(before);
    } else if (shows) {
      recent.window.AddEdge(after);
    }
  }
}

}  // namespace graphsub::core
