#include "core/store/exporter.h"

#include <algorithm>

namespace graphsub::core {

size_t Exporter::Preserve(VertexId vertex) {
  if (vertex >= written_.size() || written_[vertex]) return 0;
  written_[vertex] = true;
  const VertexTable& vertices = graph_.vertices;
  if (!vertices.exists(vertex)) return 0;

  size_t count = 0;
  const std::string_view name = vertices.name(vertex).as_string();
  const VertexData& data = vertices.data(vertex);
  const bool published = vertices.presence(vertex) == Presence::kPublished;
  if (published || !data.labels.is_null()) {
    write_({.kind = published ? UpdateKind::kPutVertex : UpdateKind::kMentionVertex,
            .src = name,
            .labels = data.label_list(),
            .properties = data.properties});
    ++count;
  }
  adjacency_.ForEachEdge(vertex, MakeStep(kAnyType, false), [&](const Edge& edge) {
    const EdgeDetail& detail = graph_.edges.detail(edge.detail);
    Update update{.src = name,
                  .type = graph_.edges.type_name(edge.type).as_string(),
                  .dst = vertices.name(edge.dst).as_string(),
                  .properties = detail.properties};
    if (!detail.id.is_null()) update.id = detail.id.as_string();
    if (!detail.time.is_null()) update.time = detail.time.as_micros();
    write_(update);
    ++count;
  });
  return count;
}

bool Exporter::Continue(size_t updates) {
  for (size_t done = 0; done < updates && next_ < written_.size(); ++next_) {
    done += std::max<size_t>(Preserve(next_), 1);
  }
  return next_ == written_.size();
}

}  // namespace graphsub::core
