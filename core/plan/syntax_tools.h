#pragma once

// Small questions about, and pieces of, a checked syntax tree.

#include <optional>
#include <set>
#include <span>
#include <vector>

#include "core/pattern/syntax.h"

namespace graphsub::core {

using syntax::Expression;
using syntax::VariableId;
using Variables = std::set<VariableId>;

Expression VariableExpression(VariableId variable);
Expression CallExpression(Function function, Expression first, Expression second);

// Whether it depends on literals and parameters alone.
bool IsConstant(const Expression& expression);
// Does not look into subqueries.
bool Contains(const Expression& expression, Expression::Kind kind);
bool SameExpression(const Expression& a, const Expression& b);

// Adds every variable that is mentioned, also inside subqueries.
void AddVariables(const Expression& expression, Variables& variables);
void AddVariables(std::span<const syntax::Clause> clauses, Variables& variables);
// Only those that the clause's paths name.
void AddPathVariables(const syntax::Clause& clause, Variables& variables);

// Appends the operands of nested ANDs.
void SplitConjunction(Expression expression, std::vector<Expression>& conjuncts);
// Appends what the clause's labels and inline properties demand, except on variable-length edges.
void AddInlineConditions(const syntax::Clause& clause, std::vector<Expression>& conjuncts);

// `subject function constant`, turned round if need be. It points into the condition.
struct Comparison {
  const Expression* subject;
  Function function;  // One of =, <, <=, > and >=.
  const Expression* constant;
};
std::optional<Comparison> AsComparison(const Expression& condition);

}  // namespace graphsub::core
