#include "core/pattern/rewrite.h"

#include <algorithm>
#include <iterator>
#include <optional>

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;

struct NameCollector {
  void operator()(const Expression& expression) {
    if (expression.kind == Kind::kVariable) names.insert(expression.name);
    for (const Expression& operand : expression.operands) (*this)(operand);
    for (const Clause& clause : expression.subquery) (*this)(clause);
  }

  void operator()(const Clause& clause) {
    for (const PathPattern& path : clause.paths) {
      for (const VertexPattern& vertex : path.vertices) names.insert(vertex.name);
      for (const EdgePattern& edge : path.edges) names.insert(edge.name);
    }
    ForEachPart(clause, [this](const auto& part) { (*this)(part); });
  }

  std::set<std::string_view> names;
};

}  // namespace

Expression MakeLiteral(Value value, Range range) {
  return {.kind = Kind::kLiteral, .range = range, .literal = std::move(value)};
}

Expression MakeVariable(std::string name, Range range) {
  return {.kind = Kind::kVariable, .range = range, .name = std::move(name)};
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
  return (expression.kind == Kind::kProperty && expression.name == "id") ||
         IsCall(expression, Function::kId) || IsCall(expression, Function::kSourceId) ||
         IsCall(expression, Function::kTargetId);
}

Expression AsId(Expression expression) {
  if (IsId(expression)) return expression;
  return MakeCall(Function::kAsId, std::move(expression));
}

void ReadAsIdIfOfMap(Expression& expression, const std::vector<Variable>& variables) {
  if (expression.kind != Kind::kProperty || !IsId(expression)) return;
  const Expression& owner = expression.operands[0];
  const VariableKind kind =
      owner.kind == Kind::kVariable ? variables[owner.variable].kind : VariableKind::kOther;
  if (kind == VariableKind::kOther) expression = MakeCall(Function::kAsId, std::move(expression));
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

bool IsSubquery(const Expression& expression) {
  return !expression.subquery.empty() || expression.kind == Kind::kBetweenness;
}

bool HasSubquery(const Expression& expression) {
  return IsSubquery(expression) || std::ranges::any_of(expression.operands, HasSubquery);
}

bool ReadsNothing(const Expression& expression) {
  const Kind kind = expression.kind;
  return (kind == Kind::kLiteral || kind == Kind::kParameter || kind == Kind::kCall ||
          kind == Kind::kProperty) &&
         std::ranges::all_of(expression.operands, ReadsNothing);
}

std::set<std::string_view> NamesIn(const Expression& expression) {
  NameCollector collector;
  collector(expression);
  collector.names.erase("");
  return std::move(collector.names);
}

int Height(const Expression& expression) {
  int below = 0;
  for (const Expression& operand : expression.operands) below = std::max(below, Height(operand));
  return below + 1;
}

}  // namespace graphsub::syntax
