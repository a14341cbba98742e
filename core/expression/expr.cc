#include "core/expression/expr.h"

#include <algorithm>
#include <utility>

namespace graphsub::core {

bool Reads::Covers(const Value& property) const {
  return everything || std::ranges::find(properties, property) != properties.end();
}

void Reads::Add(const Value& property) {
  if (!Covers(property)) properties.push_back(property);
}

void Reads::Merge(const Reads& other) {
  everything |= other.everything;
  labels |= other.labels;
  for (const Value& property : other.properties) Add(property);
}

const Value& IdName() {
  static const Value kName = Value::String("id");
  return kName;
}

const Value& TimeName() {
  static const Value kName = Value::String("time");
  return kName;
}

bool SameExpr(const Expr& a, const Expr& b) {
  return a.kind == b.kind && a.function == b.function && a.index == b.index && a.value == b.value &&
         std::ranges::equal(a.operands, b.operands, SameExpr);
}

Expr MakeCall(Function function, Expr first, Expr second) {
  Expr call{.kind = Expr::Kind::kCall, .function = function};
  call.operands.reserve(2);
  call.operands.push_back(std::move(first));
  call.operands.push_back(std::move(second));
  return call;
}

}  // namespace graphsub::core
