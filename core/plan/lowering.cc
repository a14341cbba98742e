#include "core/plan/lowering.h"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "core/value/check.h"
#include "core/value/format.h"

namespace graphsub::core {
namespace {

using Kind = Expression::Kind;
using syntax::IsCall;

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

Expr WithOperands(const Expression& expression) {
  Expr expr = Head(expression);
  for (const Expression& operand : expression.operands) {
    expr.operands.push_back(WithOperands(operand));
  }
  return expr;
}

std::optional<Expr> ReadEdge(const Expression& expression, int edge) {
  if (IsCall(expression, Function::kType))
    return Expr{.kind = Expr::Kind::kEdgeType, .index = edge};
  if (expression.kind != Kind::kProperty) return std::nullopt;
  const Value property = Value::String(expression.name);
  if (property == IdName()) return Expr{.kind = Expr::Kind::kEdgeId, .index = edge};
  if (property == TimeName()) return Expr{.kind = Expr::Kind::kEdgeTime, .index = edge};
  return Expr{.kind = Expr::Kind::kEdgeProperty, .index = edge, .value = property};
}

bool IsAbridgement(const Expression& expression, VariableKind kind) {
  if (kind == VariableKind::kVertex) return syntax::IsId(expression);
  return IsCall(expression, kind == VariableKind::kPath ? Function::kLength : Function::kSize);
}

std::optional<Expr> ReadVertex(const Expression& expression, int vertex) {
  if (syntax::IsId(expression)) return Expr{.kind = Expr::Kind::kVertexId, .index = vertex};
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

Expr Lowering::Lower(const Expression& expression, const Need& need) {
  Demand copies(table_);
  copies.Add(expression, need);
  Expr expr = LowerPart(expression, copies);
  Write(expr);
  return expr;
}

Expr Lowering::Lower(const WantedColumn& output) {
  if (!output.column(table_).abridged) return Lower(output.value, output.need);
  return Lower(Abridge(table_.kind(output.variable), output.value));
}

std::optional<int> Lowering::ColumnOf(VariableId variable) const {
  const auto found = std::ranges::find(columns_, variable, &RowColumn::variable);
  if (found == columns_.end()) return std::nullopt;
  return static_cast<int>(found - columns_.begin());
}

// `copies` says how much to copy of each variable that is not read in place.
Expr Lowering::LowerPart(const Expression& expression, const Demand& copies) {
  if (IsConstant(expression)) return LowerConstant(expression);
  if (expression.kind == Kind::kVariable) return LowerVariable(expression.variable, copies);
  if (expression.kind == Kind::kIterate) return LowerLoop(expression, copies);
  if (std::optional<Expr> read = ReadInPlace(expression)) return *std::move(read);
  Expr expr = Head(expression);
  expr.operands.reserve(expression.operands.size());
  for (const Expression& operand : expression.operands) {
    expr.operands.push_back(LowerPart(operand, copies));
  }
  return expr;
}

// Constants are told apart by their text and place, never by value alone, so that the signature
// is the same for `a > 1 AND b > 1` as for `a > 1 AND b > 2`.
Expr Lowering::LowerConstant(const Expression& expression) {
  Expr constant = WithOperands(expression);
  std::string signature = std::exchange(plan_.signature, {});
  Note(expression.range.begin, constant);
  std::swap(signature, plan_.signature);
  const auto [entry, fresh] = constant_numbers_.try_emplace(signature, plan_.constants.size());
  if (fresh) plan_.constants.push_back(std::move(constant));
  return {.kind = Expr::Kind::kConstant, .index = entry->second};
}

Expr Lowering::LowerLoop(const Expression& loop, const Demand& copies) {
  constexpr std::array kKinds = {Expr::Kind::kComprehension, Expr::Kind::kAll,
                                 Expr::Kind::kAny,           Expr::Kind::kNone,
                                 Expr::Kind::kSingle,        Expr::Kind::kReduce};
  Expr expr{.kind = kKinds[static_cast<size_t>(loop.iteration)]};
  const bool reduce = expr.kind == Expr::Kind::kReduce;
  const size_t outer_locals = locals_.size();
  for (size_t i = 0; i < loop.operands.size(); ++i) {
    if (reduce && i == 2) locals_.push_back(loop.accumulator);
    if (i == (reduce ? 2 : 1)) locals_.push_back(loop.variable);
    expr.operands.push_back(LowerPart(loop.operands[i], copies));
  }
  locals_.resize(outer_locals);
  return expr;
}

Expr Lowering::LowerVariable(VariableId variable, const Demand& copies) const {
  const auto local = std::ranges::find(locals_.rbegin(), locals_.rend(), variable);
  if (local != locals_.rend()) {
    return {.kind = Expr::Kind::kLocal, .index = static_cast<int>(local - locals_.rbegin())};
  }
  const auto found = elements_.find(variable);
  if (found == elements_.end()) {
    const std::optional<int> column = ColumnOf(variable);
    GRAPHSUB_CHECK(column && !columns_[*column].abridged);
    return {.kind = Expr::Kind::kColumn, .index = *column};
  }
  const auto& [kind, vertices, edges] = found->second;
  const auto reads = std::make_shared<const Reads>(copies.need(variable).reads);
  const auto copy = [&](Expr::Kind what, int index) {
    return Expr{.kind = what, .index = index, .reads = reads};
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

// What can be read without copying a vertex, an edge or a path first.
std::optional<Expr> Lowering::ReadInPlace(const Expression& expression) const {
  if (expression.operands.empty() || expression.operands[0].kind != Kind::kVariable) {
    return std::nullopt;
  }
  const VariableId variable = expression.operands[0].variable;
  const auto found = elements_.find(variable);
  if (found == elements_.end()) {
    const std::optional<int> column = ColumnOf(variable);
    if (!column || !columns_[*column].abridged) return std::nullopt;
    GRAPHSUB_CHECK(IsAbridgement(expression, table_.kind(variable)));
    return Expr{.kind = Expr::Kind::kColumn, .index = *column};
  }
  const Elements& owner = found->second;
  if (owner.kind == VariableKind::kVertex) return ReadVertex(expression, owner.vertices[0]);
  if (owner.kind == VariableKind::kEdge) return ReadEdge(expression, owner.edges[0]);
  if (!IsAbridgement(expression, owner.kind)) return std::nullopt;
  return Expr{.kind = Expr::Kind::kLiteral, .value = Value::Int(std::ssize(owner.edges))};
}

void Lowering::Write(const std::string& text) {
  Write(text.size());
  plan_.signature += text;
}

void Lowering::Write(const Value& value) {
  Note(value.type(), value.is_null() ? std::string() : FormatValue(value));
}

void Lowering::Write(const Expr& expr) {
  Note(expr.kind, expr.function, expr.index, expr.value, expr.operands);
  if (expr.reads) Note(expr.reads->everything, expr.reads->labels, expr.reads->properties);
}

}  // namespace graphsub::core
