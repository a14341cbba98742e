#include "core/planner/selectivity.h"

#include <algorithm>

#include "core/operators/operations.h"

namespace graphsub::core {

Selectivity SelectivityOf(std::span<const Expression> conditions) {
  Selectivity best = conditions.empty() ? Selectivity::kNone : Selectivity::kTested;
  for (const Expression& condition : conditions) {
    if ((syntax::IsCall(condition, Function::kEqual) || syntax::IsCall(condition, Function::kIn)) &&
        std::ranges::any_of(condition.operands, IsConstant)) {
      const bool by_id = std::ranges::any_of(condition.operands, syntax::IsId);
      best = std::max(best, by_id ? Selectivity::kById : Selectivity::kByValue);
    }
  }
  return best;
}

Selectivity SelectivityOf(const Relation& rows) {
  const auto* argument = rows.As<logical::Argument>();
  if (argument != nullptr && argument->few) return Selectivity::kById;
  Selectivity best = rows.inputs.empty() ? Selectivity::kBound : SelectivityOf(rows.inputs[0]);
  const auto* match = rows.As<logical::Match>();
  return match == nullptr ? best : std::max(best, SelectivityOf(match->conditions));
}

}  // namespace graphsub::core
