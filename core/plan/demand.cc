#include "core/plan/demand.h"

#include <algorithm>
#include <utility>

namespace graphsub::core {

void Need::Merge(const Need& other) {
  whole |= other.whole;
  reads.Merge(other.reads);
}

bool IsAbridged(VariableKind kind, const Need& need) {
  return !need.whole && kind != VariableKind::kEdge && kind != VariableKind::kOther;
}

Expression Abridge(VariableKind kind, Expression value) {
  if (kind == VariableKind::kVertex) return syntax::MakeProperty(std::move(value), "id");
  if (syntax::IsCall(value, Function::kRelationships)) {
    return syntax::MakeCall(Function::kLength, std::move(value.operands[0]));
  }
  const Function measure = kind == VariableKind::kPath ? Function::kLength : Function::kSize;
  return syntax::MakeCall(measure, std::move(value));
}

Variables Demand::variables() const {
  Variables variables;
  for (const auto& [variable, need] : needs_) variables.insert(variable);
  return variables;
}

Need Demand::need(VariableId variable) const {
  const auto found = needs_.find(variable);
  return found == needs_.end() ? Need() : found->second;
}

bool Demand::abridges(VariableId variable) const {
  return IsAbridged(table_->kind(variable), need(variable));
}

void Demand::AddIdentity(VariableId variable) {
  Add(variable, {.whole = !table_->is_vertex(variable)});
}

void Demand::AddIdentity(const Expression& expression) {
  if (expression.kind == Expression::Kind::kVariable) {
    AddIdentity(expression.variable);
  } else {
    Add(expression, {.whole = true});
  }
}

void Demand::Add(const Expression& expression, const Need& need) {
  switch (expression.kind) {
    case Expression::Kind::kVariable:
      Add(expression.variable, {.whole = true, .reads = need.reads});
      break;
    case Expression::Kind::kProperty: {
      const Expression& owner = expression.operands[0];
      if (!syntax::IsId(expression)) {
        Add(owner, {.reads = {.properties = {Value::String(expression.name)}}});
      } else {
        AddIdentity(owner);
      }
      break;
    }
    case Expression::Kind::kIterate:
      AddLoop(expression);
      break;
    default:
      AddCall(expression, need);
  }
}

// What is read of a loop's item is read of the list's.
void Demand::AddLoop(const Expression& loop) {
  for (const Expression& operand : std::span(loop.operands).subspan(1)) Add(operand);
  const Need of_item = need(loop.variable);
  Remove(loop.variable);
  Remove(loop.accumulator);
  Add(loop.operands[0], of_item);
}

void Demand::AddCall(const Expression& call, const Need& need) {
  if (call.operands.empty()) return;
  const Expression& first = call.operands[0];
  const VariableKind kind = first.kind == Expression::Kind::kVariable ? table_->kind(first.variable)
                                                                      : VariableKind::kOther;
  const auto is = [&](Function function) { return syntax::IsCall(call, function); };
  if ((is(Function::kLength) && kind == VariableKind::kPath) ||
      (is(Function::kSize) && kind == VariableKind::kEdgeList)) {
    Add(first.variable, {});
    return;
  }
  const bool of_elements = kind == VariableKind::kEdgeList ||
                           syntax::IsCall(first, Function::kNodes) ||
                           syntax::IsCall(first, Function::kRelationships);
  Need of_operands = Need::Everything();
  if (is(Function::kNodes) || is(Function::kRelationships) || is(Function::kSplice) ||
      (is(Function::kIndex) && of_elements)) {
    of_operands = need;
  } else if (is(Function::kLabels) || is(Function::kHasLabel)) {
    of_operands = {.reads = {.labels = true}};
  } else if (call.kind == Expression::Kind::kCall && NeedsOnlyIdentity(call.function)) {
    of_operands = {};
  }
  for (const Expression& operand : call.operands) Add(operand, of_operands);
}

void Demand::KeepOnly(const Variables& variables) {
  std::erase_if(needs_, [&](const auto& entry) { return !variables.contains(entry.first); });
}

void Demand::Resolve(const Binding& definition) {
  const auto entry = needs_.extract(definition.variable);
  if (entry.empty()) return;
  const VariableKind kind = table_->kind(definition.variable);
  if (IsAbridged(kind, entry.mapped())) {
    Add(Abridge(kind, definition.value));
  } else {
    Add(definition.value, entry.mapped());
  }
}

}  // namespace graphsub::core
