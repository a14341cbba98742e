#include "core/plan/guards.h"

#include <algorithm>
#include <bit>

namespace graphsub::core {
namespace {

Part PartOfEdges(const Shape& shape, Mask edges) {
  Part part{.edges = edges};
  for (const int edge : Bits(edges)) part.vertices |= shape.edges[edge].ends();
  return part;
}

// A loose end nearly always matches, so a guard without it says almost as much for less work.
Mask WithoutLooseEnds(const Shape& shape, Mask edges, Mask constants) {
  for (const int vertex : Bits(shape.whole.vertices & ~constants)) {
    const Mask own = shape.vertices[vertex].edges & edges;
    if (std::has_single_bit(own)) return WithoutLooseEnds(shape, edges & ~own, constants);
  }
  return edges;
}

}  // namespace

Part Reach(const Shape& shape, int start, Mask stops) {
  Part reached{.vertices = Bit(start)};
  for (Mask done = stops; (reached.vertices & ~done) != 0;) {
    const int vertex = std::countr_zero(reached.vertices & ~done);
    done |= Bit(vertex);
    reached.edges |= shape.vertices[vertex].edges;
    reached.vertices |= PartOfEdges(shape, shape.vertices[vertex].edges).vertices;
  }
  return reached;
}

std::vector<Part> FindGuards(const Shape& shape) {
  std::vector<Part> guards;
  if ((shape.whole.vertices & kSeedBit) != 0) return guards;  // It is idle without seeds anyway.
  const auto add = [&](Mask edges) {
    const Part part = PartOfEdges(shape, edges);
    if (edges == 0 || part == shape.whole || std::ranges::find(guards, part) != guards.end())
      return;
    guards.push_back(part);
  };

  Mask constants = 0;
  Mask at_constants = 0;
  for (const int vertex : Bits(shape.whole.vertices)) {
    if (!shape.vertex_details[vertex].anchor.selective()) continue;
    constants |= Bit(vertex);
    at_constants |= shape.vertices[vertex].edges;
  }
  if (constants == 0) return guards;

  for (const int edge : Bits(at_constants)) {
    if ((shape.edges[edge].ends() & ~constants) == 0) add(Bit(edge));
  }
  for (const int edge : Bits(at_constants)) add(Bit(edge));
  const Mask variables = shape.whole.vertices & ~constants;
  for (const int vertex : Bits(variables)) add(shape.vertices[vertex].edges & at_constants);
  for (const int vertex : Bits(variables)) {
    add(WithoutLooseEnds(shape, Reach(shape, vertex, constants).edges, constants));
  }
  for (const int vertex : Bits(variables)) add(Reach(shape, vertex, constants).edges);
  return guards;
}

}  // namespace graphsub::core
