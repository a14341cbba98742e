#pragma once

// The part of the graph that a traversal has explored. Each vertex that it may go on from is a seed
// of a shape with one edge. So the trie watches just the edges that leave those vertices, tests the
// traversal's conditions on them, and reports when they change.

#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "absl/container/node_hash_map.h"
#include "core/graph/id_map.h"
#include "core/operators/compiler.h"
#include "core/operators/shape_search.h"

namespace graphsub::core {

// Adds the shape for a Neighbourhood to an operator's draft. Hops carry copies only as asked for.
void DraftHops(const logical::Traversal& traversal, const std::optional<Need>& of_edges,
               const std::optional<Need>& of_vertices, Lowering& draft);

// What the context refers to must outlive it. Not thread-safe.
class Neighbourhood {
 public:
  // An edge, and the vertex that it leads to. Each is null unless it was asked for.
  struct Hop {
    Value edge;
    Value vertex;

    friend bool operator==(const Hop&, const Hop&) = default;
  };
  struct Change {
    VertexId from = kNoVertex;
    VertexId to = kNoVertex;
    Hop hop;
    int64_t count = 0;
  };

  explicit Neighbourhood(const OperatorContext& context) : search_(context, 1) {}

  std::span<const std::unique_ptr<Instance>> instances() const { return search_.instances(); }
  const Value& name(VertexId vertex) const { return search_.vertices().name(vertex); }
  // Of a vertex or its id; kNoVertex for null.
  VertexId Find(const Value& vertex) const;

  // What the inbox says has changed, removals first. Each is to be applied before Settle.
  std::vector<Change> Read(const Inbox& inbox) const;
  void Apply(const Change& change);

  // While a vertex is held, the edges that leave it are known. They stay until Settle.
  void Hold(VertexId vertex, Meter& meter);
  void Release(VertexId vertex);
  void Settle(Meter& meter);

  // Neighbours, with their numbers of edges. They last until Settle, and grow with Hold and Apply.
  const IdMap& out(VertexId vertex) const { return PlaceOf(vertex).out; }
  const IdMap& in(VertexId vertex) const { return PlaceOf(vertex).in; }
  // Only those that carry an edge. They last until the next change.
  std::span<const Hop> hops(VertexId from, VertexId to) const;

 private:
  struct Place {
    IdMap out;
    IdMap in;
    uint64_t holds = 0;
    bool explored = false;
  };

  const Place& PlaceOf(VertexId vertex) const;
  Change ChangeOf(SignedRow match) const;
  void Forget(VertexId vertex, Meter& meter);

  ShapeSearch search_;
  BlockPool pool_;
  absl::node_hash_map<VertexId, Place> places_;
  absl::flat_hash_map<std::pair<VertexId, VertexId>, absl::InlinedVector<Hop, 1>> hops_;
  std::vector<VertexId> loose_;  // They may no longer be needed.
  SignedRows found_;
};

// The path one hop longer, at its end or else at its start.
Value ExtendPath(const Value& path, const Neighbourhood::Hop& hop, bool at_start);

}  // namespace graphsub::core
