#pragma once

// From clauses to the logical plan that defines them. Nothing here tries to be fast: that is for
// the rewrites.

#include <map>
#include <span>
#include <vector>

#include "core/operators/operations.h"
#include "core/pattern/syntax.h"
#include "core/plan/relation.h"

namespace graphsub::core {

// `table` holds the query's variables, and gets more.
LogicalPlan Translate(const syntax::CheckedQuery& query, VariableTable& table);

// The pattern of one MATCH clause and what its labels and inline properties demand.
struct MatchClause {
  logical::Match match;
  // Vertex variables that stand for computed values, to be defined before the match.
  std::vector<Binding> computed;
  std::vector<logical::Shortest> shortest;  // Without their keys.
};

// The variables that only rename another, or a constant. They never get a column.
class Aliases {
 public:
  explicit Aliases(VariableTable& table) : table_(table) {}

  VariableTable& table() const { return table_; }
  void Add(VariableId variable, Expression value) { values_[variable] = std::move(value); }
  // Replaces aliases, except inside subqueries, and compares vertices by their ids.
  Expression Resolve(Expression expression) const;
  Expression Resolve(VariableId variable) const { return Resolve(VariableExpression(variable)); }
  Variables Resolve(const Variables& variables) const;
  // A vertex variable for a resolved value. It may need a definition, which gives null for
  // anything but a vertex.
  VariableId AsVertex(const Expression& value, std::vector<Binding>& definitions) const;

 private:
  VariableTable& table_;
  std::map<VariableId, Expression> values_;
};

// `bound` are the variables of the rows that it extends.
MatchClause TranslateMatch(const syntax::Clause& clause, const Variables& bound,
                           const Aliases& aliases);

}  // namespace graphsub::core
