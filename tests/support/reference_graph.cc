#include "tests/support/reference_graph.h"

#include <algorithm>
#include <string_view>
#include <utility>

namespace graphsub::test {
namespace {

void Merge(const Update& update, std::map<std::string, Value>& properties) {
  for (const auto& [name, value] : update.properties) {
    if (value.is_null()) {
      properties.erase(std::string(name.as_string()));
    } else {
      properties[std::string(name.as_string())] = value;
    }
  }
}

Properties Listed(const std::map<std::string, Value>& properties) {
  Properties listed;
  for (const auto& [name, value] : properties) listed.push_back({Value::String(name), value});
  return listed;
}

}  // namespace

void ReferenceGraph::Apply(const Update& update) {
  ++sequence_;
  const EdgeKey key{std::string(update.src), std::string(update.type), std::string(update.dst),
                    std::string(update.id)};
  const bool puts_edge =
      update.kind == UpdateKind::kPutEdge || update.kind == UpdateKind::kPutEdgeIfNewer;
  if (puts_edge) PutEdge(key, update);
  if (update.kind == UpdateKind::kPutVertex) PutVertex(update);
  if ((puts_edge && !only_ticks_) || update.kind == UpdateKind::kTick) {
    clock_ = std::max(clock_, update.time);
  }

  size_t deleted = 0;
  if (update.kind == UpdateKind::kDeleteEdge) deleted += edges_.erase(key);
  if (update.kind == UpdateKind::kDeleteVertex) {
    vertices_.erase(key.src);
    deleted += std::erase_if(edges_, [&](const auto& edge) {
      return edge.first.src == key.src || edge.first.dst == key.src;
    });
  }
  if (retain_ && clock_) {
    deleted += std::erase_if(edges_, [&](const auto& edge) {
      return edge.second.time && *edge.second.time <= *clock_ - *retain_;
    });
  }
  if (deleted > 0) DropLoneMentions();
}

void ReferenceGraph::PutEdge(const EdgeKey& key, const Update& update) {
  if (edges_.contains(key)) ++merged_edges_;
  Edge& edge = edges_[key];
  if (update.kind == UpdateKind::kPutEdgeIfNewer && update.time && edge.time > update.time) return;
  if (update.time) edge.time = update.time;
  Merge(update, edge.properties);
  Vertex& src = vertices_[key.src];
  Vertex& dst = vertices_[key.dst];
  if (!update.src_label.empty()) src.labels.emplace(update.src_label);
  if (!update.dst_label.empty()) dst.labels.emplace(update.dst_label);
}

void ReferenceGraph::PutVertex(const Update& update) {
  Vertex& vertex = vertices_[std::string(update.src)];
  vertex.published = true;
  Merge(update, vertex.properties);
  if (!update.labels) return;
  vertex.labels.clear();
  for (const Value& label : *update.labels) vertex.labels.emplace(label.as_string());
}

void ReferenceGraph::DropLoneMentions() {
  std::set<std::string_view> ends;
  for (const auto& [key, edge] : edges_) ends.insert({key.src, key.dst});
  std::erase_if(vertices_, [&](const auto& vertex) {
    return !vertex.second.published && !ends.contains(vertex.first);
  });
}

std::vector<Value> ReferenceGraph::Vertices() const {
  std::vector<Value> values;
  for (const auto& [id, vertex] : vertices_) {
    std::vector<Value> labels;
    labels.reserve(vertex.labels.size());
    for (const std::string& label : vertex.labels) labels.push_back(Value::String(label));
    values.push_back(Value::Vertex({.id = Value::String(id),
                                    .labels = Value::List(std::move(labels)),
                                    .properties = Listed(vertex.properties)}));
  }
  return values;
}

std::vector<Value> ReferenceGraph::Edges() const {
  std::vector<Value> values;
  values.reserve(edges_.size());
  for (const auto& [key, edge] : edges_) {
    values.push_back(Value::Edge({.src = Value::String(key.src),
                                  .type = Value::String(key.type),
                                  .dst = Value::String(key.dst),
                                  .id = key.id.empty() ? Value() : Value::String(key.id),
                                  .time = edge.time ? Value::Time(*edge.time) : Value(),
                                  .properties = Listed(edge.properties)}));
  }
  return values;
}

}  // namespace graphsub::test
