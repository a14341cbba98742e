#include "core/live/exporter.h"

#include <algorithm>
#include <optional>

namespace graphsub::core {

size_t Exporter::Preserve(VertexId vertex) {
  if (vertex >= written_.size() || written_[vertex]) return 0;
  written_[vertex] = true;
  const VertexTable& vertices = graph_.vertices;
  if (!vertices.exists(vertex)) return 0;

  size_t count = 0;
  const VertexData& data = vertices.data(vertex);
  Row labels = data.label_list();
  if (vertices.presence(vertex) == Presence::kPublished) {
    write_({.kind = UpdateKind::kPutVertex,
            .src = vertices.name(vertex).as_string(),
            .labels = std::exchange(labels, {}),
            .properties = data.properties});
    ++count;
  }
  // A vertex that only edges mention gets its labels from them, one for each put.
  std::optional<Edge> bearer;
  const auto write = [&](const Edge& edge, std::span<const Property> properties) {
    Update update = PutOf(edge, properties);
    if (!labels.empty()) {
      (edge.src == vertex ? update.src_label : update.dst_label) = labels.front().as_string();
      labels = labels.subspan(1);
    }
    write_(update);
    ++count;
  };
  graph_.adjacency.ForEachEdge(vertex, MakeHeading(kAnyType, false), [&](const Edge& edge) {
    if (!IsLive(edge)) return;
    write(edge, graph_.edges.properties(edge.detail));
    bearer = edge;
  });
  if (!labels.empty() && !bearer) bearer = AnyEdgeInto(vertex);
  while (bearer && !labels.empty()) write(*bearer, {});
  return count;
}

std::optional<Edge> Exporter::AnyEdgeInto(VertexId vertex) const {
  std::optional<Edge> found;
  graph_.adjacency.ForEachList(vertex, MakeHeading(kAnyType, true), [&](const IdMap& list) {
    for (uint32_t position = 0; position < list.size() && !found; ++position) {
      graph_.adjacency.ForEachEdge(vertex, list, position, [&](const Edge& edge) {
        if (!found && IsLive(edge)) found = edge;
      });
    }
  });
  return found;
}

Update Exporter::PutOf(const Edge& edge, std::span<const Property> properties) const {
  Update update{.src = graph_.vertices.name(edge.src).as_string(),
                .type = graph_.types.name(edge.type).as_string(),
                .dst = graph_.vertices.name(edge.dst).as_string(),
                .id = graph_.edges.id(edge.detail),
                .properties = properties};
  if (const Micros time = graph_.edges.time(edge.detail); time != kNoTime) update.time = time;
  return update;
}

bool Exporter::Continue(size_t updates) {
  for (size_t done = 0; done < updates && next_ < written_.size(); ++next_) {
    done += std::max<size_t>(Preserve(next_), 1);
  }
  return next_ == written_.size();
}

}  // namespace graphsub::core
