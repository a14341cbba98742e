#include "core/plan/lowering.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "core/pattern/rewrite.h"
#include "core/value/check.h"

namespace graphsub::core {
namespace {

using Kind = Expression::Kind;
using syntax::VariableKind;

// The node for a literal, a parameter, a property or a call, without its operands.
Expr Head(const Expression& expression) {
  switch (expression.kind) {
    case Kind::kLiteral:
      return {.kind = Expr::Kind::kLiteral, .value = expression.literal};
    case Kind::kParameter:
      return {.kind = Expr::Kind::kParameter, .value = Value::String(expression.name)};
    case Kind::kProperty:
      return {.kind = Expr::Kind::kProperty, .value = Value::String(expression.name)};
    default:
      GRAPHSUB_CHECK(expression.kind == Kind::kCall);
      return {.kind = Expr::Kind::kCall, .function = expression.function};
  }
}

Expr LowerConstant(const Expression& expression) {
  Expr expr = Head(expression);
  for (const Expression& operand : expression.operands) {
    expr.operands.push_back(LowerConstant(operand));
  }
  return expr;
}

std::optional<Expr> ReadVertex(const Expression& expression, int vertex) {
  if (expression.kind == Kind::kProperty) {
    return Expr{.kind = Expr::Kind::kVertexProperty,
                .index = vertex,
                .value = Value::String(expression.name)};
  }
  if (IsCall(expression, Function::kLabels)) {
    return Expr{.kind = Expr::Kind::kVertexLabels, .index = vertex};
  }
  if (IsCall(expression, Function::kHasLabel) && expression.operands[1].kind == Kind::kLiteral) {
    return Expr{.kind = Expr::Kind::kVertexHasLabel,
                .index = vertex,
                .value = expression.operands[1].literal};
  }
  return std::nullopt;
}

}  // namespace

Expr Lowering::Lower(const Expression& expression) {
  if (IsConstant(expression)) {
    const auto [entry, fresh] = constant_numbers_.try_emplace(&expression);
    if (fresh) entry->second = AddConstant(LowerConstant(expression));
    return {.kind = Expr::Kind::kConstant, .index = entry->second};
  }
  if (expression.kind == Kind::kVariable) return LowerVariable(expression.variable);
  if (std::optional<Expr> read = ReadInPlace(expression)) return *std::move(read);
  Expr expr = Head(expression);
  expr.operands.reserve(expression.operands.size());
  for (const Expression& operand : expression.operands) expr.operands.push_back(Lower(operand));
  return expr;
}

int Lowering::AddConstant(Expr constant) {
  constants_.push_back(std::move(constant));
  return static_cast<int>(constants_.size()) - 1;
}

std::optional<int> Lowering::ColumnOf(VariableId variable) const {
  const auto found = std::ranges::find(columns_, variable);
  if (found == columns_.end()) return std::nullopt;
  return static_cast<int>(found - columns_.begin());
}

Expr Lowering::EdgeProperty(int edge, const std::string& name) {
  const Value property = Value::String(name);
  if (property == IdName()) return {.kind = Expr::Kind::kEdgeId, .index = edge};
  if (property == TimeName()) return {.kind = Expr::Kind::kEdgeTime, .index = edge};
  return {.kind = Expr::Kind::kEdgeProperty, .index = edge, .value = property};
}

Expr Lowering::EdgeIdentity(int edge) {
  return {.kind = Expr::Kind::kEdge, .index = edge, .reads = std::make_shared<Reads>()};
}

const Elements* Lowering::ElementsOf(const Expression& expression) const {
  if (expression.kind != Kind::kVariable) return nullptr;
  const auto found = elements_.find(expression.variable);
  return found == elements_.end() ? nullptr : &found->second;
}

Expr Lowering::LowerVariable(VariableId variable) const {
  if (const std::optional<int> column = ColumnOf(variable)) {
    return {.kind = Expr::Kind::kColumn, .index = *column};
  }
  const auto found = elements_.find(variable);
  GRAPHSUB_CHECK(found != elements_.end());
  const auto& [kind, vertices, edges] = found->second;
  const auto copy = [&](Expr::Kind what, int index) {
    return Expr{.kind = what, .index = index, .reads = reads_.of(variable)};
  };
  if (kind == VariableKind::kVertex) return copy(Expr::Kind::kVertex, vertices[0]);
  if (kind == VariableKind::kEdge) return copy(Expr::Kind::kEdge, edges[0]);
  const bool path = kind == VariableKind::kPath;
  Expr sequence{.kind = path ? Expr::Kind::kPath : Expr::Kind::kCall, .function = Function::kList};
  for (size_t i = 0; i <= edges.size(); ++i) {
    if (path) sequence.operands.push_back(copy(Expr::Kind::kVertex, vertices[i]));
    if (i < edges.size()) sequence.operands.push_back(copy(Expr::Kind::kEdge, edges[i]));
  }
  return sequence;
}

// What can be read off the match itself, without copying a vertex, an edge or a path first.
std::optional<Expr> Lowering::ReadInPlace(const Expression& expression) const {
  const Elements* owner =
      expression.operands.empty() ? nullptr : ElementsOf(expression.operands[0]);
  if (owner == nullptr) return std::nullopt;
  const bool property = expression.kind == Kind::kProperty;
  if (owner->kind == VariableKind::kVertex) {
    Expr id{.kind = Expr::Kind::kVertexId, .index = owner->vertices[0]};
    if (property && expression.name == IdName().as_string()) return id;
    if (IsCall(expression, Function::kEqual) || IsCall(expression, Function::kNotEqual)) {
      const Elements* other = ElementsOf(expression.operands[1]);
      if (other == nullptr || other->kind != VariableKind::kVertex) return std::nullopt;
      return MakeCall(expression.function, std::move(id),
                      {.kind = Expr::Kind::kVertexId, .index = other->vertices[0]});
    }
    if (ColumnOf(expression.operands[0].variable)) return std::nullopt;
    return ReadVertex(expression, owner->vertices[0]);
  }
  if (owner->kind == VariableKind::kEdge) {
    if (property) return EdgeProperty(owner->edges[0], expression.name);
    if (!IsCall(expression, Function::kType)) return std::nullopt;
    return Expr{.kind = Expr::Kind::kEdgeType, .index = owner->edges[0]};
  }
  const bool path = owner->kind == VariableKind::kPath;
  if (!IsCall(expression, path ? Function::kLength : Function::kSize)) return std::nullopt;
  return Expr{.kind = Expr::Kind::kLiteral, .value = Value::Int(std::ssize(owner->edges))};
}

}  // namespace graphsub::core
