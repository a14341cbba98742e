#pragma once

// A change to a vertex finds the patterns that it concerns the way an edge does: through arcs that
// wait at the vertex. This numbers the headings of those arcs.

#include <cstdint>
#include <vector>

#include "core/expression/expr.h"
#include "core/graph/vertex_table.h"
#include "core/trie/trie.h"

namespace graphsub::core {

struct VertexChange {
  bool existence = false;
  bool labels = false;
  std::vector<Value> names;  // Of the properties that differ, and the labels that came or went.
  // To the other side of the change: to the new data before it, and to the old after it.
  const VertexPatch* other = nullptr;
};

// A pattern's vertex without edges is `alone`. It has headings of its own, so that a vertex with no
// edges, as each new one is, can skip all the others.
class VertexHeadings {
 public:
  // Calls visit(Heading) for each heading that a pattern's vertex must wait for.
  template <typename Visit>
  static void ForEachRead(const Reads& reads, bool alone, Visit&& visit) {
    if (alone) visit(Number(kExistence, alone));
    if (reads.everything) {
      visit(Number(kAnything, alone));
      return;
    }
    if (reads.labels) visit(Number(kLabels, alone));
    for (const Value& name : reads.properties) visit(Number(Property(name), alone));
  }

  template <typename Visit>
  static void ForEachChange(const VertexChange& change, bool alone, Visit&& visit) {
    if (change.existence) visit(Number(kExistence, alone));
    if (!change.names.empty()) visit(Number(kAnything, alone));
    if (change.labels) visit(Number(kLabels, alone));
    for (const Value& name : change.names) visit(Number(Property(name), alone));
  }

 private:
  static constexpr uint32_t kExistence = 0;
  static constexpr uint32_t kAnything = 1;
  static constexpr uint32_t kLabels = 2;
  static constexpr uint32_t kFirstProperty = 3;

  static Heading Number(uint32_t what, bool alone) {
    return kFirstVertexHeading + 2 * what + (alone ? 1 : 0);
  }
  // FNV-1a, which is the same in every process. A collision only costs a needless search.
  static uint32_t Property(const Value& name) {
    uint32_t hash = 2166136261U;
    for (const char byte : name.as_string()) hash = (hash ^ static_cast<uint8_t>(byte)) * 16777619U;
    return kFirstProperty + (hash >> 8);
  }
};

}  // namespace graphsub::core
