#include "core/pattern/types.h"

#include <algorithm>
#include <utility>

#include "core/value/calendar.h"

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;
using Type = Value::Type;

constexpr TypeSet kNumbers = SetOf(Type::kInt) | SetOf(Type::kFloat);
constexpr TypeSet kDurations = SetOf(Type::kDuration) | SetOf(Type::kPeriod);

bool Within(TypeSet types, TypeSet allowed) { return (types & ~allowed) == 0; }

TypeSet TypesOfField(TypeSet owner, const std::string& name) {
  if (name == "id" && Within(owner, SetOf(Type::kVertex) | SetOf(Type::kEdge)))
    return SetOf(Type::kString);
  if (name == "time" && owner == SetOf(Type::kEdge)) return SetOf(Type::kTime);
  if (Within(owner, kDurations)) return SetOf(Type::kInt);
  if (!Within(owner, SetOf(Type::kTime) | SetOf(Type::kDate))) return kAnyType;
  const std::optional<Value> field = TimeField(Value::Time(0), name);
  return field ? SetOf(field->type()) : kAnyType;
}

TypeSet TypesOfSum(Function function, TypeSet a, TypeSet b) {
  if (Within(a | b, kNumbers)) return kNumbers;
  if (Within(a | b, kDurations)) return kDurations;
  if (a != SetOf(Type::kTime) && a != SetOf(Type::kDate)) return kAnyType;
  if (Within(b, kDurations)) return a;
  return function == Function::kSubtract && a == b ? kDurations : kAnyType;
}

// Gives up after `budget` calls, or on a large value, since this work is not metered.
std::optional<Value> Fold(const Expression& expression, int& budget) {
  constexpr size_t kMaxText = 256;
  if (expression.kind == Kind::kLiteral) {
    const Value& value = expression.literal;
    if (value.type() != Type::kString || value.as_string().size() <= kMaxText) return value;
  }
  if (expression.kind != Kind::kCall || expression.function == Function::kMatches || --budget < 0)
    return std::nullopt;
  std::vector<Value> arguments;
  for (const Expression& operand : expression.operands) {
    std::optional<Value> argument = Fold(operand, budget);
    if (!argument) return std::nullopt;
    arguments.push_back(*std::move(argument));
  }
  if (InfoOf(expression.function).traits.steps != nullptr) return std::nullopt;
  return Functions().Call(expression.function, arguments).value_or(Value());
}

}  // namespace

TypeSet TypesOf(VariableKind kind) {
  switch (kind) {
    case VariableKind::kVertex:
      return SetOf(Type::kVertex);
    case VariableKind::kEdge:
      return SetOf(Type::kEdge);
    case VariableKind::kEdgeList:
      return SetOf(Type::kList);
    case VariableKind::kPath:
      return SetOf(Type::kPath);
    case VariableKind::kOther:
      break;
  }
  return kAnyType;
}

TypeSet TypesOf(const Expression& expression, const std::vector<Variable>& variables) {
  const auto operand = [&](size_t i) { return TypesOf(expression.operands[i], variables); };
  switch (expression.kind) {
    case Kind::kLiteral:
      return expression.literal.is_null() ? kAnyType : SetOf(expression.literal.type());
    case Kind::kVariable:
      return variables[expression.variable].types;
    case Kind::kProperty:
      return TypesOfField(operand(0), expression.name);
    case Kind::kNow:
      return SetOf(Type::kTime);
    case Kind::kCount:
      return SetOf(Type::kInt);
    case Kind::kAggregate:
      if (expression.aggregate == Aggregate::kCount) return SetOf(Type::kInt);
      if (expression.aggregate == Aggregate::kCollect) return SetOf(Type::kList);
      return expression.aggregate == Aggregate::kMin || expression.aggregate == Aggregate::kMax
                 ? operand(0)
                 : kNumbers | kDurations;
    case Kind::kCall:
      if (expression.function == Function::kAdd || expression.function == Function::kSubtract) {
        return TypesOfSum(expression.function, operand(0), operand(1));
      }
      return InfoOf(expression.function).result;
    default:
      return kAnyType;
  }
}

std::optional<Value> ConstantValue(const Expression& expression) {
  int budget = 8;
  return Fold(expression, budget);
}

}  // namespace graphsub::syntax
