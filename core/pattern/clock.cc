#include "core/pattern/clock.h"

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "core/pattern/cursor.h"
#include "core/pattern/limits.h"
#include "core/pattern/rewrite.h"
#include "core/pattern/shorthand.h"
#include "core/pattern/types.h"
#include "core/value/function_registry.h"

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;

// How a value moves as the clock does: 1 never down, -1 never up, 0 not at all, nothing if both.
using Trend = std::optional<int>;

Trend Combine(Trend a, Trend b) {
  if (!a || !b || *a * *b < 0) return std::nullopt;
  return *a != 0 ? a : b;
}
Trend Opposite(Trend trend) { return trend ? Trend(-*trend) : trend; }

bool IsOneOf(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::ranges::any_of(names, [&](auto other) { return EqualIgnoringCase(name, other); });
}

bool IsNamedCall(const Expression& expression, std::initializer_list<std::string_view> names) {
  return expression.kind == Kind::kCall && IsOneOf(NameOf(expression.function), names);
}

Trend TrendOf(const Expression& expression);

Trend TrendOfDifference(const Expression& from, const Expression& to) {
  return Combine(TrendOf(to), Opposite(TrendOf(from)));
}

Trend TrendOfField(const Expression& field) {
  const Expression& owner = field.operands[0];
  // What is left after the whole months starts again each month.
  if (IsNamedCall(owner, {"duration.between"}) &&
      IsOneOf(field.name, {"years", "quarters", "months"})) {
    return TrendOfDifference(owner.operands[0], owner.operands[1]);
  }
  if (!IsOneOf(field.name,
               {"epochMillis", "epochSeconds", "year", "years", "quarters", "months", "weeks",
                "days", "hours", "minutes", "seconds", "milliseconds", "microseconds"}))
    return std::nullopt;
  return TrendOf(owner);
}

Trend TrendOfScaled(const Expression& value, const Expression& factor) {
  const Value constant = ConstantValue(factor).value_or(Value());
  if (!constant.is_number()) return std::nullopt;
  return ToFloat(constant) < 0 ? Opposite(TrendOf(value)) : TrendOf(value);
}

// Of the map in `datetime({epochMillis: x, timezone: z})`.
Trend TrendOfFields(const std::vector<Expression>& entries) {
  Trend trend = 0;
  for (size_t i = 0; i < entries.size(); i += 2) {
    const std::string_view name = entries[i].literal.as_string();
    if (name == "timezone" && !ReadsClock(entries[i + 1])) continue;
    if (!IsOneOf(name, {"datetime", "date", "epochMillis", "epochSeconds"})) return std::nullopt;
    trend = Combine(trend, TrendOf(entries[i + 1]));
  }
  return trend;
}

Trend TrendOf(const Expression& expression) {
  if (!ReadsClock(expression)) return 0;
  if (expression.kind == Kind::kNow) return 1;
  if (expression.kind == Kind::kProperty) return TrendOfField(expression);
  const std::vector<Expression>& in = expression.operands;
  if (IsNamedCall(expression, {"-"})) return TrendOfDifference(in[1], in[0]);
  if (IsNamedCall(expression, {"negate"})) return Opposite(TrendOf(in[0]));
  if (IsNamedCall(expression, {"*"}) && !ReadsClock(in[0])) return TrendOfScaled(in[1], in[0]);
  if (IsNamedCall(expression, {"*", "/"})) return TrendOfScaled(in[0], in[1]);
  if (IsNamedCall(expression, {"duration.inMonths", "duration.inDays", "duration.inSeconds"}))
    return TrendOfDifference(in[0], in[1]);
  if (IsNamedCall(expression, {"datetime", "localdatetime", "date"}) &&
      IsCall(in[0], Function::kMap))
    return TrendOfFields(in[0].operands);
  if (!IsNamedCall(expression, {"+", "coalesce", "CASE", "datetime", "localdatetime", "date",
                                "date.truncate", "datetime.truncate", "datetime.fromEpochMillis",
                                "toInteger", "toFloat", "floor", "ceil", "round"}))
    return std::nullopt;
  Trend trend = 0;
  for (size_t i = 0; i < in.size(); ++i) {
    const bool chooses = expression.function == Function::kCase && i % 2 == 0 && i + 1 < in.size();
    if (chooses && ReadsClock(in[i])) return std::nullopt;
    trend = Combine(trend, TrendOf(in[i]));
  }
  return trend;
}

// Whether it is now() with terms added or taken, none of which has months or reads the clock.
bool IsShiftedClock(const Expression& expression) {
  if (!IsNamedCall(expression, {"+", "-"})) return expression.kind == Kind::kNow;
  const int side = ReadsClock(expression.operands[0]) ? 0 : 1;
  const Expression& term = expression.operands[1 - side];
  return !ReadsClock(term) &&
         ConstantValue(term).value_or(Value()).type() != Value::Type::kPeriod &&
         IsShiftedClock(expression.operands[side]);
}

// Moves one term at a time from the left to the other side.
void SolveForNow(Expression& comparison) {
  Expression& left = comparison.operands[0];
  Expression& right = comparison.operands[1];
  while (left.kind != Kind::kNow) {
    const bool now_first = ReadsClock(left.operands[0]);
    Expression kept = std::move(left.operands[now_first ? 0 : 1]);
    Expression term = std::move(left.operands[now_first ? 1 : 0]);
    if (left.function == Function::kAdd) {
      right = MakeCall(Function::kSubtract, std::move(right), std::move(term));
    } else if (now_first) {
      right = MakeCall(Function::kAdd, std::move(right), std::move(term));
    } else {
      right = MakeCall(Function::kSubtract, std::move(term), std::move(right));
      comparison.function = *Mirror(comparison.function);
    }
    left = std::move(kept);
  }
}

void ReplaceClock(Expression& expression, const Expression& time) {
  if (expression.kind == Kind::kNow) {
    expression = time;
    return;
  }
  for (Expression& operand : expression.operands) ReplaceClock(operand, time);
}

// `now() > last` or `now() <= last`, where a reduce() finds the last microsecond before the flip.
// It searches the years 1685 to 2255, in which even nanoseconds since 1970 fit an integer.
Expression Bisect(Expression comparison, bool becomes_true, Scope& scope) {
  constexpr Micros kHalfSpan = Micros{1} << 53;
  const Range range = comparison.range;
  scope.Charge(kPartsPerClockTest, range);
  const VariableId last = scope.Declare("", VariableKind::kOther, range);
  const VariableId step = scope.Declare("", VariableKind::kOther, range);
  const Expression probe =
      MakeCall(Function::kAdd, scope.Read(last, range), scope.Read(step, range));
  ReplaceClock(comparison, probe);
  std::vector<Value> steps;
  for (Micros length = kHalfSpan; length > 0; length /= 2) steps.push_back(Value::Duration(length));
  Expression next =
      becomes_true
          ? MakeCall(Function::kCase, std::move(comparison), scope.Read(last, range), probe)
          : MakeCall(Function::kCase, std::move(comparison), probe, scope.Read(last, range));
  Expression search =
      MakeLoop(Iteration::kReduce, "",
               Operands(MakeLiteral(Value::List(std::move(steps)), range),
                        MakeLiteral(Value::Time(-kHalfSpan), range), std::move(next)));
  search.variable = step;
  search.accumulator = last;
  return MakeCall(becomes_true ? Function::kGreater : Function::kLessOrEqual,
                  Expression{.kind = Kind::kNow, .range = range}, std::move(search));
}

// `a function b`, for one of <, <=, > and >=, in the engine's form.
Expression Bound(Function function, Expression a, Expression b, Scope& scope, Errors& errors) {
  if (!ReadsClock(a)) {
    std::swap(a, b);
    function = *Mirror(function);
  }
  const bool solvable = IsShiftedClock(a) && !ReadsClock(b);
  const Trend trend = TrendOfDifference(b, a);
  Expression comparison = MakeCall(function, std::move(a), std::move(b));
  if (solvable) {
    SolveForNow(comparison);
    return comparison;
  }
  if (!trend) RefuseClock(comparison, errors);
  const bool greater = function == Function::kGreater || function == Function::kGreaterOrEqual;
  return Bisect(std::move(comparison), greater == (trend == 1), scope);
}

bool ComparesClock(const Expression& expression) {
  return IsNamedCall(expression, {"<", "<=", ">", ">=", "=", "<>"}) && ReadsClock(expression);
}

// What holds just while the comparison is `wanted`: the ANDed parts of each alternative.
std::vector<Expression> Alternatives(const Expression& comparison, bool wanted, Scope& scope,
                                     Errors& errors) {
  const auto bound = [&](Function function) {
    return Bound(function, comparison.operands[0], comparison.operands[1], scope, errors);
  };
  switch (comparison.function) {
    case Function::kLess:
      return Operands(bound(wanted ? Function::kLess : Function::kGreaterOrEqual));
    case Function::kLessOrEqual:
      return Operands(bound(wanted ? Function::kLessOrEqual : Function::kGreater));
    case Function::kGreater:
      return Operands(bound(wanted ? Function::kGreater : Function::kLessOrEqual));
    case Function::kGreaterOrEqual:
      return Operands(bound(wanted ? Function::kGreaterOrEqual : Function::kLess));
    default:
      if (wanted != (comparison.function == Function::kEqual))
        return {bound(Function::kLess), bound(Function::kGreater)};
      return Operands(MakeCall(Function::kAnd,
                               {bound(Function::kGreaterOrEqual), bound(Function::kLessOrEqual)}));
  }
}

// EXISTS { WITH * WHERE alternative } OR ...
Expression AnyHolds(std::vector<Expression> alternatives, Scope& scope) {
  for (Expression& alternative : alternatives) {
    scope.Charge(kPartsPerClockTest, alternative.range);
    Expression exists{.kind = Kind::kExists, .range = alternative.range};
    exists.subquery.push_back(
        {.kind = Clause::Kind::kWith, .range = exists.range, .where = std::move(alternative)});
    alternative = std::move(exists);
  }
  return Connect(Function::kOr, std::move(alternatives));
}

// A comparison is written out several times, so a subquery in it would declare its variables twice.
bool CanRepeat(const Expression& comparison, Errors& errors) {
  for (const Expression& operand : comparison.operands) {
    if (HasSubquery(operand)) {
      errors.Report(
          operand.range,
          "a subquery cannot be compared with the clock here; name it in an earlier WITH");
    }
  }
  return !errors.any();
}

// Where only truth matters, null may as well be false.
void WrapCondition(Expression& condition, Scope& scope, Errors& errors) {
  if (IsNamedCall(condition, {"AND", "OR"})) {
    for (Expression& operand : condition.operands) WrapCondition(operand, scope, errors);
    condition = MakeCall(condition.function, std::move(condition.operands));
  } else if (!ComparesClock(condition)) {
    WrapClockComparisons(condition, scope, errors);
  } else if (CanRepeat(condition, errors)) {
    condition = AnyHolds(Alternatives(condition, true, scope, errors), scope);
  }
}

}  // namespace

bool ReadsClock(const Expression& expression) { return Find(expression, Kind::kNow) != nullptr; }

void IsolateClock(Expression& where, Scope& scope, Errors& errors) {
  if (errors.any() || !ReadsClock(where)) return;
  if (IsCall(where, Function::kAnd)) {
    for (Expression& conjunct : where.operands) IsolateClock(conjunct, scope, errors);
    where = MakeCall(Function::kAnd, std::move(where.operands));
  } else if (ComparesClock(where) && where.function != Function::kNotEqual) {
    if (Mirror(where.function) || CanRepeat(where, errors))
      where = std::move(Alternatives(where, true, scope, errors).front());
  } else {
    WrapCondition(where, scope, errors);
    RefuseClock(where, errors);
  }
}

void WrapClockComparisons(Expression& expression, Scope& scope, Errors& errors) {
  if (expression.kind == Kind::kIterate) {
    WrapClockComparisons(expression.operands[0], scope, errors);
  } else if (!ComparesClock(expression)) {
    for (Expression& operand : expression.operands) WrapClockComparisons(operand, scope, errors);
  } else if (CanRepeat(expression, errors)) {
    std::vector<Expression> cases;
    for (const bool outcome : {true, false}) {
      cases.push_back(AnyHolds(Alternatives(expression, outcome, scope, errors), scope));
      cases.push_back(MakeLiteral(Value::Bool(outcome), expression.range));
    }
    cases.push_back(MakeLiteral(Value(), expression.range));
    expression = MakeCall(Function::kCase, std::move(cases));
  }
}

void RefuseClock(const Expression& expression, Errors& errors) {
  if (const Expression* now = Find(expression, Kind::kNow)) {
    errors.Report(now->range,
                  "the clock may stand only in a comparison that flips once as time passes, as in "
                  "e.time + duration('PT1H') <= now() or duration.inDays(e.time, now()).days > 7");
  }
}

}  // namespace graphsub::syntax
