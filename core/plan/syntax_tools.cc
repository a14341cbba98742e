#include "core/plan/syntax_tools.h"

#include <algorithm>
#include <utility>

#include "core/pattern/rewrite.h"

namespace graphsub::core {
namespace {

using Kind = Expression::Kind;

void AddEqualities(VariableId owner, const std::vector<syntax::InlineProperty>& properties,
                   std::vector<Expression>& conjuncts) {
  for (const syntax::InlineProperty& property : properties) {
    Expression read{.kind = Kind::kProperty, .name = property.name};
    read.operands.push_back(VariableExpression(owner));
    conjuncts.push_back(CallExpression(Function::kEqual, std::move(read), property.value));
  }
}

}  // namespace

Expression VariableExpression(VariableId variable) {
  return {.kind = Kind::kVariable, .variable = variable};
}

Expression CallExpression(Function function, Expression first, Expression second) {
  Expression call{.kind = Kind::kCall, .function = function};
  call.operands.reserve(2);
  call.operands.push_back(std::move(first));
  call.operands.push_back(std::move(second));
  return call;
}

bool IsConstant(const Expression& expression) {
  if (expression.kind == Kind::kLiteral || expression.kind == Kind::kParameter) return true;
  return (expression.kind == Kind::kCall || expression.kind == Kind::kProperty) &&
         std::ranges::all_of(expression.operands, IsConstant);
}

bool Contains(const Expression& expression, Kind kind) {
  return syntax::Find(expression, kind) != nullptr;
}

bool SameExpression(const Expression& a, const Expression& b) {
  return a.kind == b.kind && a.literal == b.literal && a.name == b.name &&
         a.variable == b.variable && a.function == b.function && a.subquery.empty() &&
         b.subquery.empty() && std::ranges::equal(a.operands, b.operands, SameExpression);
}

void AddVariables(const Expression& expression, Variables& variables) {
  if (expression.kind == Kind::kVariable) variables.insert(expression.variable);
  for (const Expression& operand : expression.operands) AddVariables(operand, variables);
  AddVariables(expression.subquery, variables);
}

void AddVariables(std::span<const syntax::Clause> clauses, Variables& variables) {
  const auto add_values = [&](const std::vector<syntax::InlineProperty>& properties) {
    for (const auto& property : properties) AddVariables(property.value, variables);
  };
  for (const syntax::Clause& clause : clauses) {
    AddPathVariables(clause, variables);
    for (const syntax::PathPattern& path : clause.paths) {
      for (const syntax::VertexPattern& vertex : path.vertices) add_values(vertex.properties);
      for (const syntax::EdgePattern& edge : path.edges) add_values(edge.properties);
    }
    for (const syntax::Item& item : clause.items) AddVariables(item.expression, variables);
    if (clause.where) AddVariables(*clause.where, variables);
  }
}

void AddPathVariables(const syntax::Clause& clause, Variables& variables) {
  for (const syntax::PathPattern& path : clause.paths) {
    if (path.variable != syntax::kNoVariable) variables.insert(path.variable);
    for (const syntax::VertexPattern& vertex : path.vertices) variables.insert(vertex.variable);
    for (const syntax::EdgePattern& edge : path.edges) variables.insert(edge.variable);
  }
}

void SplitConjunction(Expression expression, std::vector<Expression>& conjuncts) {
  if (expression.kind != Kind::kCall || expression.function != Function::kAnd) {
    conjuncts.push_back(std::move(expression));
    return;
  }
  for (Expression& operand : expression.operands) SplitConjunction(std::move(operand), conjuncts);
}

void AddInlineConditions(const syntax::Clause& clause, std::vector<Expression>& conjuncts) {
  for (const syntax::PathPattern& path : clause.paths) {
    for (const syntax::VertexPattern& vertex : path.vertices) {
      for (const std::string& label : vertex.labels) {
        conjuncts.push_back(CallExpression(Function::kHasLabel, VariableExpression(vertex.variable),
                                           {.literal = Value::String(label)}));
      }
      AddEqualities(vertex.variable, vertex.properties, conjuncts);
    }
    for (const syntax::EdgePattern& edge : path.edges) {
      if (!edge.hops) AddEqualities(edge.variable, edge.properties, conjuncts);
    }
  }
}

std::optional<Comparison> AsComparison(const Expression& condition) {
  if (condition.kind != Kind::kCall) return std::nullopt;
  const std::optional<Function> mirrored = condition.function == Function::kEqual
                                               ? Function::kEqual
                                               : syntax::Mirror(condition.function);
  if (!mirrored) return std::nullopt;
  const Expression& left = condition.operands[0];
  const Expression& right = condition.operands[1];
  if (IsConstant(left) == IsConstant(right)) return std::nullopt;
  if (IsConstant(left)) return Comparison{&right, *mirrored, &left};
  return Comparison{&left, condition.function, &right};
}

}  // namespace graphsub::core
