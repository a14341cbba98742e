#pragma once

// The reference matcher: what a pattern means. It walks the syntax tree over the whole graph, from
// scratch each time, and shares only the parser and the functions on values with the engine.

#include <compare>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/pattern/syntax.h"
#include "core/value/compare.h"
#include "core/value/value.h"
#include "tests/support/reference_graph.h"

namespace graphsub::test {

struct StrictLess {
  bool operator()(const Value& a, const Value& b) const { return std::is_lt(StrictOrder(a, b)); }
};

// Rows, each as a list, with their counts. No count is zero; in a difference some are negative.
using Rows = std::map<Value, int64_t, StrictLess>;

void AddRow(const Value& row, int64_t count, Rows& rows);
Rows Difference(const Rows& before, const Rows& after);

// Holds a copy of a graph at one moment. Not thread-safe.
class Reference {
 public:
  using Parameters = std::map<std::string, Value, std::less<>>;

  explicit Reference(const ReferenceGraph& graph);

  // Nothing if it would take more than `steps`.
  std::optional<Rows> Evaluate(const syntax::CheckedQuery& query, const Parameters& parameters,
                               int64_t steps = std::numeric_limits<int64_t>::max()) const;

 private:
  class Evaluation;
  class Search;

  struct Vertex {
    Value value;
    std::vector<Value> edges;  // In and out; a self-loop once.
  };

  std::map<Value, Vertex, StrictLess> vertices_;  // By id.
  Value clock_;
};

}  // namespace graphsub::test
