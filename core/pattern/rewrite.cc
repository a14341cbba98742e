#include "core/pattern/rewrite.h"

#include <algorithm>
#include <iterator>
#include <optional>

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;

bool HasNow(const Expression& expression) { return Find(expression, Kind::kNow) != nullptr; }

// Solves the inequality for now(), moving one term at a time to the other side.
void SolveForNow(Expression& comparison, Errors& errors) {
  Expression& left = comparison.operands[0];
  Expression& right = comparison.operands[1];
  if (!HasNow(left)) {
    std::swap(left, right);
    comparison.function = *Mirror(comparison.function);
  }
  while (IsCall(left, Function::kAdd) || IsCall(left, Function::kSubtract)) {
    const bool now_first = HasNow(left.operands[0]);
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
  if (left.kind != Kind::kNow) RefuseNow(left, errors);
  RefuseNow(right, errors);
}

}  // namespace

Expression MakeLiteral(Value value, Range range) {
  return {.kind = Kind::kLiteral, .range = range, .literal = std::move(value)};
}

Expression MakeProperty(Expression owner, std::string name) {
  Expression property{.kind = Kind::kProperty,
                      .range = owner.range,
                      .name = std::move(name),
                      .height = owner.height + 1};
  property.operands.push_back(std::move(owner));
  return property;
}

Expression MakeCall(Function function, std::vector<Expression> operands) {
  Expression call{.kind = Kind::kCall, .function = function};
  if (!operands.empty()) call.range = operands.front().range;
  call.operands.reserve(operands.size());
  const bool flat = function == Function::kAnd || function == Function::kOr;
  for (Expression& operand : operands) {
    call.range = {std::min(call.range.begin, operand.range.begin),
                  std::max(call.range.end, operand.range.end)};
    if (flat && IsCall(operand, function)) {
      call.height = std::max(call.height, operand.height);
      std::ranges::move(operand.operands, std::back_inserter(call.operands));
    } else {
      call.height = std::max(call.height, operand.height + 1);
      call.operands.push_back(std::move(operand));
    }
  }
  return call;
}

Expression MakeIndex(Expression owner, Expression index) {
  if (index.kind == Kind::kLiteral && index.literal.type() == Value::Type::kString) {
    return MakeProperty(std::move(owner), std::string(index.literal.as_string()));
  }
  return MakeCall(Function::kIndex, std::move(owner), std::move(index));
}

Expression Connect(Function function, std::vector<Expression> operands) {
  if (operands.size() == 1) return std::move(operands.front());
  return MakeCall(function, std::move(operands));
}

std::optional<Function> Mirror(Function function) {
  switch (function) {
    case Function::kLess:
      return Function::kGreater;
    case Function::kLessOrEqual:
      return Function::kGreaterOrEqual;
    case Function::kGreater:
      return Function::kLess;
    case Function::kGreaterOrEqual:
      return Function::kLessOrEqual;
    default:
      return std::nullopt;
  }
}

bool IsCall(const Expression& expression, Function function) {
  return expression.kind == Kind::kCall && expression.function == function;
}

bool IsId(const Expression& expression) {
  return expression.kind == Kind::kProperty && expression.name == "id";
}

Expression AsId(Expression expression) {
  if (IsId(expression)) return expression;
  return MakeCall(Function::kAsId, std::move(expression));
}

const Expression& WithoutAsId(const Expression& expression) {
  return IsCall(expression, Function::kAsId) ? expression.operands.front() : expression;
}

const Expression* Find(const Expression& root, Kind kind) {
  if (root.kind == kind) return &root;
  for (const Expression& operand : root.operands) {
    if (const Expression* found = Find(operand, kind)) return found;
  }
  return nullptr;
}

void IsolateNow(Expression& where, Errors& errors) {
  if (IsCall(where, Function::kAnd)) {
    for (Expression& conjunct : where.operands) IsolateNow(conjunct, errors);
  } else if (where.kind == Kind::kCall && Mirror(where.function) && HasNow(where)) {
    SolveForNow(where, errors);
  } else {
    RefuseNow(where, errors);
  }
}

void RefuseNow(const Expression& expression, Errors& errors) {
  if (const Expression* now = Find(expression, Kind::kNow)) {
    errors.Report(now->range,
                  "now() may stand only in WHERE, once in an ANDed <, <=, > or >= against a time, "
                  "as in: e.time + duration('PT1H') <= now()");
  }
}

}  // namespace graphsub::syntax
