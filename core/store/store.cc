#include "core/store/store.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "core/store/merge.h"

namespace graphsub::core {
namespace {

constexpr size_t kSharedLabelLists = 4096;

Value IdOf(const Update& update) { return update.id.empty() ? Value() : Value::String(update.id); }

}  // namespace

Store::Outcome Store::Apply(const Update& update, NameHints hints, const EdgeDemand* demand) {
  switch (update.kind) {
    case UpdateKind::kPutEdge:
    case UpdateKind::kPutEdgeIfNewer:
      if (update.time && edges_move_clock_) windows_.AdvanceClock(*update.time);
      if (demand != nullptr && !IsWanted(update, hints, *demand)) return Outcome::kIgnored;
      return PutEdge(update, hints);
    case UpdateKind::kDeleteEdge:
      if (const std::optional<Edge> edge = FindEdge(update, hints)) DeleteEdge(*edge);
      break;
    case UpdateKind::kPutVertex:
      PutVertex(update, hints.src, Presence::kPublished);
      break;
    case UpdateKind::kMentionVertex:
      PutVertex(update, hints.src, Presence::kMentioned);
      break;
    case UpdateKind::kDeleteVertex:
      DeleteVertex(graph_.vertices.Find(update.src, hints.src));
      break;
    case UpdateKind::kTick:
      windows_.AdvanceClock(update.time.value_or(kBeforeTime));
      break;
  }
  return Outcome::kApplied;
}

void Store::SetRetention(std::optional<Micros> retention) {
  if (retention) graph_.edges.AcquireTimeOrder();
  if (retention_) graph_.edges.ReleaseTimeOrder();
  retention_ = retention;
}

void Store::DeleteOverdue() {
  if (!retention_) return;
  overdue_.clear();
  graph_.edges.CollectByTime(kBeforeTime, HorizonOf(clock(), *retention_), overdue_);
  for (const Edge& edge : overdue_) DeleteEdge(edge);
}

void Store::Settle() {
  windows_.ForEach([](Window& window) { window.Settle(); });
  graph_.vertices.Recycle();
}

Store::Outcome Store::PutEdge(const Update& update, NameHints hints) {
  if (update.kind == UpdateKind::kPutEdgeIfNewer && IsSuperseded(update, hints)) {
    return Outcome::kMerged;
  }
  Edge edge{.src = graph_.vertices.Intern(update.src, hints.src),
            .dst = graph_.vertices.Intern(update.dst, hints.dst),
            .type = hints.type != kAnyType ? hints.type : graph_.edges.InternType(update.type)};
  Preserve(edge.src);
  Mention(edge.src, update.src_label);
  Mention(edge.dst, update.dst_label);
  Value id = IdOf(update);
  if (const std::optional<Edge> old = whole().adjacency.Find(edge.src, edge.type, edge.dst, id)) {
    MergeEdge(*old, update);
    return Outcome::kMerged;
  }
  if (!id.is_null() || update.time || !update.properties.empty()) {
    edge = graph_.edges.AddDetail(edge, {.id = std::move(id),
                                         .time = update.time ? Value::Time(*update.time) : Value(),
                                         .properties = MergeProperties({}, update.properties)});
  }
  windows_.AddEdge(edge);
  return Outcome::kApplied;
}

bool Store::IsSuperseded(const Update& update, NameHints hints) const {
  const std::optional<Edge> old = FindEdge(update, hints);
  if (!old || !update.time) return false;
  const Value& time = graph_.edges.detail(old->detail).time;
  return !time.is_null() && time.as_micros() > *update.time;
}

void Store::MergeEdge(const Edge& old, const Update& update) {
  const EdgeDetail& before = graph_.edges.detail(old.detail);
  EdgeDetail after{.id = before.id,
                   .time = update.time ? Value::Time(*update.time) : before.time,
                   .properties = MergeProperties(before.properties, update.properties)};
  std::vector<Value> changed = ChangedNames(before.properties, after.properties);
  if (after.time != before.time) changed.push_back(TimeName());
  if (changed.empty()) return;
  windows_.ReplaceEdge(old, graph_.edges.AddDetail(old, std::move(after)), changed);
  graph_.edges.RemoveDetail(old.detail);
}

bool Store::IsWanted(const Update& update, NameHints hints, const EdgeDemand& demand) const {
  const VertexId src = graph_.vertices.Find(update.src, hints.src);
  const VertexId dst = graph_.vertices.Find(update.dst, hints.dst);
  const auto adds_label = [&](VertexId vertex, std::string_view label) {
    return !label.empty() &&
           (vertex == kNoVertex || !graph_.vertices.data(vertex).HasLabel(Value::String(label)));
  };
  return demand.Covers(src, graph_.edges.FindType(update.type).value_or(kAnyType), dst) ||
         adds_label(src, update.src_label) || adds_label(dst, update.dst_label) ||
         FindEdge(update, hints).has_value();
}

std::optional<Edge> Store::FindEdge(const Update& update, NameHints hints) const {
  const VertexId src = graph_.vertices.Find(update.src, hints.src);
  const VertexId dst = graph_.vertices.Find(update.dst, hints.dst);
  const std::optional<TypeId> type = graph_.edges.FindType(update.type);
  if (src == kNoVertex || dst == kNoVertex || !type) return std::nullopt;
  return whole().adjacency.Find(src, *type, dst, IdOf(update));
}

void Store::DeleteEdge(const Edge& edge) {
  Preserve(edge.src);
  windows_.RemoveEdge(edge);
  graph_.edges.RemoveDetail(edge.detail);
  for (const VertexId end : {edge.src, edge.dst}) {
    if (graph_.vertices.presence(end) == Presence::kMentioned && !whole().adjacency.HasEdges(end)) {
      ChangeVertex(end, Presence::kAbsent, {});
    }
  }
}

void Store::Label(VertexId vertex, std::string_view label) {
  const bool exists = graph_.vertices.exists(vertex);
  const VertexData& old = graph_.vertices.data(vertex);
  Value added = Value::String(label);
  if (old.HasLabel(added)) return;
  std::vector<Value> labels(old.label_list().begin(), old.label_list().end());
  labels.push_back(std::move(added));
  ChangeVertex(vertex, exists ? graph_.vertices.presence(vertex) : Presence::kMentioned,
               {.labels = ShareLabels(std::move(labels)), .properties = old.properties});
}

void Store::PutVertex(const Update& update, uint32_t hash, Presence presence) {
  const VertexId vertex = graph_.vertices.Intern(update.src, hash);
  const VertexData& old = graph_.vertices.data(vertex);
  ChangeVertex(
      vertex, presence,
      {.labels =
           update.labels ? ShareLabels({update.labels->begin(), update.labels->end()}) : old.labels,
       .properties = MergeProperties(old.properties, update.properties)});
}

void Store::DeleteVertex(VertexId vertex) {
  if (vertex == kNoVertex) return;
  std::vector<Edge> edges;
  for (const bool backward : {false, true}) {
    whole().adjacency.ForEachEdge(vertex, MakeStep(kAnyType, backward), [&](const Edge& edge) {
      if (!backward || edge.src != edge.dst) edges.push_back(edge);
    });
  }
  for (const Edge& edge : edges) DeleteEdge(edge);
  if (graph_.vertices.exists(vertex)) ChangeVertex(vertex, Presence::kAbsent, {});
}

void Store::ChangeVertex(VertexId vertex, Presence presence, VertexData data) {
  Preserve(vertex);
  VertexTable& vertices = graph_.vertices;
  const VertexData& old = vertices.data(vertex);
  VertexChange change{.existence = vertices.exists(vertex) != (presence != Presence::kAbsent),
                      .labels = old.labels != data.labels,
                      .names = ChangedNames(old.properties, data.properties),
                      .other = &data};
  std::ranges::set_symmetric_difference(old.label_list(), data.label_list(),
                                        std::back_inserter(change.names), {}, &Value::as_string,
                                        &Value::as_string);
  windows_.ForEach([&](Window& window) { window.BeforeVertexChange(vertex, change); });
  vertices.SetPresence(vertex, presence);
  if (!change.names.empty()) {
    graph_.terms.Remove(vertex);
    data = vertices.ExchangeData(vertex, std::move(data));
    graph_.terms.Add(vertex);
    windows_.ForEach([&](Window& window) { window.forest().roots.Update(vertex, data); });
  }
  windows_.ForEach([&](Window& window) { window.AfterVertexChange(vertex, change); });
}

Value Store::ShareLabels(std::vector<Value> labels) {
  if (recent_labels_.size() >= kSharedLabelLists) recent_labels_.clear();
  return *recent_labels_.insert(MakeLabels(std::move(labels))).first;
}

}  // namespace graphsub::core
