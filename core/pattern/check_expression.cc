// Expressions: their names, their subqueries, and what their parameters must be.

#include <algorithm>
#include <utility>

#include "core/pattern/checker.h"
#include "core/pattern/clock.h"
#include "core/pattern/limits.h"
#include "core/pattern/projection.h"
#include "core/pattern/rules.h"
#include "core/pattern/types.h"

namespace graphsub::syntax {

using Kind = Expression::Kind;

void Checker::CheckExpression(Expression& expression, Place place) {
  if (errors_.any()) return;
  switch (expression.kind) {
    case Kind::kVariable:
      scope_.Resolve(expression);
      return;
    case Kind::kParameter:
      query_.parameters.push_back(expression.name);
      return;
    case Kind::kExists:
    case Kind::kCount:
    case Kind::kCollect:
      CheckSubquery(expression);
      return;
    case Kind::kIterate:
      CheckLoop(expression, place);
      return;
    case Kind::kAggregate:
      if (place != Place::kItem) {
        errors_.Report(expression.range,
                       place == Place::kInsideAggregate
                           ? "aggregates cannot nest; name the inner one in a WITH"
                           : "an aggregate stands only among the items of WITH or RETURN, as in: "
                             "WITH a, count(*) AS n WHERE n > 1");
      }
      if (!expression.operands.empty()) CheckValue(expression.operands[0], Place::kInsideAggregate);
      if (expression.operands.size() > 1)
        CheckConstant(expression.operands[1], ParameterUse::Role::kFraction);
      return;
    default:
      break;
  }
  for (Expression& operand : expression.operands) CheckExpression(operand, place);
  CheckOperands(expression, query_.variables, errors_);
  if (expression.kind == Kind::kCall && !errors_.any()) CheckCall(expression);
}

// For a place where the clock cannot be put off.
void Checker::CheckValue(Expression& expression, Place place) {
  CheckExpression(expression, place);
  if (errors_.any()) return;
  WrapClockComparisons(expression, scope_, errors_);
  RefuseClock(expression, errors_);
}

void Checker::CheckConstant(Expression& expression, ParameterUse::Role role) {
  CheckValue(expression, Place::kElsewhere);
  if (errors_.any()) return;
  if (!ReadsNothing(expression)) {
    errors_.Report(
        expression.range,
        "SKIP, LIMIT and a percentile take a literal or a parameter, and cannot read the row");
  } else if (expression.kind == Kind::kParameter) {
    query_.parameter_uses.push_back({.name = expression.name, .role = role});
  } else if (const std::optional<Value> value = ConstantValue(expression)) {
    const absl::Status status = CheckAmount(role, *value);
    if (!status.ok()) errors_.Report(expression.range, std::string(status.message()));
  }
}

void Checker::CheckLoop(Expression& loop, Place place) {
  const bool reduces = loop.iteration == Iteration::kReduce;
  const size_t first_inside = reduces ? 2 : 1;
  for (size_t i = 0; i < first_inside; ++i) CheckExpression(loop.operands[i], place);
  const size_t visible = scope_.frame().visible.size();
  if (reduces)
    loop.accumulator = scope_.Declare(loop.accumulator_name, VariableKind::kOther, loop.range);
  loop.variable = scope_.Declare(loop.name, VariableKind::kOther, loop.range);
  loop.name = scope_.variable(loop.variable).name;
  for (size_t i = first_inside; i < loop.operands.size(); ++i)
    CheckExpression(loop.operands[i], Place::kElsewhere);
  scope_.Truncate(visible);
}

void Checker::CheckSubquery(Expression& expression) {
  std::vector<Clause>& clauses = expression.subquery;
  Scope::Frame frame = scope_.frame();
  frame.outer = frame.visible.size();
  if (!expression.operands.empty()) {
    Item input{std::move(expression.operands[0]), std::exchange(expression.name, "")};
    expression.operands.clear();
    clauses.insert(
        clauses.begin(),
        {.kind = Clause::Kind::kWith, .range = expression.range, .items = {std::move(input)}});
  }
  CheckNested(clauses, std::move(frame), expression.range, expression.bare);
  if (errors_.any()) return;

  const Clause& last = clauses.back();
  const bool returns = last.kind == Clause::Kind::kReturn;
  if (expression.kind == Kind::kCollect) {
    if (!returns || std::ranges::count(last.items, false, &Item::hidden) != 1) {
      errors_.Report(last.range, "COLLECT { } must end in a RETURN of one column");
    }
  } else if (returns && clauses.size() > 1 && !HasAggregate(last) && !last.skip && !last.limit &&
             (!last.distinct || expression.kind == Kind::kExists)) {
    clauses.pop_back();  // It changes nothing about the answer.
  }
}

void Checker::CheckCall(Expression& call) {
  if (call.operands.empty()) return;
  warnings_.Inspect(call, query_.variables);
  // The planner knows a vertex's id as its property.
  if (call.function == Function::kId &&
      TypesOf(call.operands[0], query_.variables) == TypesOf(VariableKind::kVertex)) {
    call = MakeProperty(std::move(call.operands[0]), "id");
    return;
  }
  const Expression& last = WithoutAsId(call.operands.back());
  if (last.kind == Kind::kParameter) query_.parameter_uses.push_back({last.name, call.function});
  if (call.function == Function::kMatches) {
    regex_bytes_ += kBytesPerRegex + (last.range.end - last.range.begin);
    if (regex_bytes_ > kMaxTotalRegexBytes)
      errors_.ReportLimit(last.range, "the pattern", "regular expression bytes",
                          kMaxTotalRegexBytes);
  }
  if (call.operands.size() != 2) return;
  if (call.function == Function::kEqual || call.function == Function::kNotEqual ||
      (call.function == Function::kIn && IsId(call.operands[0]))) {
    for (Expression& operand : call.operands) ReadAsIdIfOfMap(operand, query_.variables);
  }
  for (const int side : {0, 1}) {
    if (IsTime(call.operands[side], query_.variables))
      CheckOppositeTime(call.function, call.operands[1 - side]);
  }
}

void Checker::CheckOppositeTime(Function function, const Expression& other) {
  if (other.kind == Kind::kParameter) {
    query_.parameter_uses.push_back({other.name, function, ParameterUse::Role::kBesideTime});
  } else if (other.kind == Kind::kLiteral) {
    const absl::Status status = CheckBesideTime(function, other.literal, "");
    if (!status.ok()) errors_.Report(other.range, std::string(status.message()));
  }
}

}  // namespace graphsub::syntax
