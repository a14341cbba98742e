#pragma once

#include <cstddef>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/graph/id_map.h"
#include "core/graph/ids.h"
#include "core/graph/memory.h"
#include "core/graph/vertex_table.h"
#include "core/value/compare.h"
#include "core/value/value.h"

namespace graphsub::core {

// Something a vertex can have: a property with a value, or, under a null name, a label.
struct Term {
  Value name;
  Value value;

  bool HoldsFor(const VertexData& data) const;

  // As keys, 1 and 1.0 are one term.
  friend bool operator==(const Term& a, const Term& b) {
    return a.name == b.name && (a.value == b.value || std::is_eq(Order(a.value, b.value)));
  }
  template <typename H>
  friend H AbslHashValue(H state, const Term& term) {
    return H::combine(std::move(state), term.name, GroupHash(term.value));
  }
};

// Calls visit(const Term&) for each label and property.
template <typename Visit>
void ForEachTerm(const VertexData& data, Visit&& visit) {
  for (const Value& label : data.label_list()) visit(Term{.value = label});
  for (const Property& property : data.properties) {
    visit(Term{.name = property.name, .value = property.value});
  }
}

// Finds vertices by term. It covers only the names that somebody holds, so that properties which
// no pattern looks up cost nothing. The table must outlive it. Not thread-safe.
class TermIndex {
 public:
  explicit TermIndex(const VertexTable& vertices) : vertices_(vertices) {}

  // The first holder of a name pays for one scan of the vertices.
  void Acquire(const Value& name);
  void Release(const Value& name);

  // The name must be held. The result lasts until the next change.
  const IdMap& Find(const Term& term) const;

  // To be called before and after the vertex's data changes.
  void Remove(VertexId vertex);
  void Add(VertexId vertex);

 private:
  const VertexTable& vertices_;
  BlockPool pool_;
  absl::flat_hash_map<Value, size_t> holders_;
  absl::flat_hash_map<Term, IdMap> by_term_;
};

}  // namespace graphsub::core
