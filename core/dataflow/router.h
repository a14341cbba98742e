#pragma once

#include <vector>

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "absl/functional/function_ref.h"
#include "core/graph/term_index.h"
#include "core/plan/plan.h"

namespace graphsub::core {

class Stage;

// Finds, among readers that compare the same cell with constants of their own, those that a row
// can pass. So a row costs nothing for the thresholds that it does not reach. It may name more
// readers than pass; each still tests its filter. Not thread-safe.
class Router {
 public:
  void Add(const OperatorPlan::Route& route, const Value& constant, Stage* reader);
  void Remove(const OperatorPlan::Route& route, const Value& constant, Stage* reader);
  bool empty() const { return tables_.empty(); }

  void Route(Row row, absl::FunctionRef<void(Stage*)> deliver) const;
  // Tries the readers for a row whose compared cell is `value`, until `test` holds for one.
  bool AnyReader(const Value& value, absl::FunctionRef<bool(Stage*)> test) const;
  void ForEachReader(absl::FunctionRef<void(Stage*)> visit) const;

 private:
  using Readers = absl::InlinedVector<Stage*, 1>;
  struct ValueLess {
    bool operator()(const Value& a, const Value& b) const { return std::is_lt(Order(a, b)); }
  };
  // The readers with one route, by their constants.
  struct Table {
    OperatorPlan::Route route;
    absl::flat_hash_map<Term, Readers> equal;
    absl::btree_map<Value, Readers, ValueLess> ordered;

    // Stops and returns true as soon as `visit` does.
    bool Any(const Value& value, absl::FunctionRef<bool(const Readers&)> visit) const;
    void ForEachReader(absl::FunctionRef<void(Stage*)> visit) const;
  };

  std::vector<Table>::iterator TableFor(const OperatorPlan::Route& route);

  std::vector<Table> tables_;
};

}  // namespace graphsub::core
