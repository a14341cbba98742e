#include "core/live/edge_demand.h"

namespace graphsub::core {

void EdgeDemand::Count(const Instance& instance, int count) {
  const Shape& shape = instance.shape();
  for (const int edge : Bits(shape.whole.edges)) {
    const VertexId src = instance.vertex(shape.edges[edge].src).constant;
    const VertexId dst = instance.vertex(shape.edges[edge].dst).constant;
    for (const Heading heading : instance.headings(edge)) {
      Count(IsBackward(heading) ? dst : src, TypeOf(heading), IsBackward(heading) ? src : dst,
            count);
    }
  }
  // Any edge can bring a vertex into existence.
  for (const int vertex : Bits(shape.whole.vertices & ~kSeedBit)) {
    if (shape.vertices[vertex].edges != 0) continue;
    if (shape.vertex_details[vertex].anchor.kind == Anchor::Kind::kSeed) continue;
    Count(instance.vertex(vertex).constant, kAnyType, kNoVertex, count);
    Count(kNoVertex, kAnyType, instance.vertex(vertex).constant, count);
  }
}

void EdgeDemand::Count(VertexId src, TypeId type, VertexId dst, int count) {
  const auto entry = counts_.try_emplace({src, type, dst}).first;
  entry->second += count;
  if (entry->second == 0) counts_.erase(entry);
}

bool EdgeDemand::Covers(VertexId src, TypeId type, VertexId dst) const {
  for (const TypeId by_type : {type, kAnyType}) {
    for (const VertexId from : {kNoVertex, src}) {
      for (const VertexId to : {kNoVertex, dst}) {
        if (counts_.contains(std::tuple(from, by_type, to))) return true;
      }
    }
  }
  return false;
}

}  // namespace graphsub::core
