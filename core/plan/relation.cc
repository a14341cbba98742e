#include "core/plan/relation.h"

namespace graphsub::core {

Variables Relation::Bound() const {
  Variables bound = BoundBelow();
  operation->Bind(*this, bound);
  return bound;
}

Demand Relation::DemandOn(size_t input, Demand demand) const {
  operation->Ask(*this, input, demand);
  return demand;
}

void Relation::Print(const Printer& print, size_t depth, std::vector<std::string>& lines) const {
  lines.push_back(std::string(2 * depth, ' ') + operation->Describe(print));
  for (const Relation& input : inputs) input.Print(print, depth + 1, lines);
}

Demand LogicalPlan::DemandOnRoot(const VariableTable& table) const {
  Demand demand(table);
  for (const Expression& column : columns) demand.Add(column);
  for (const syntax::SortKey& key : order) demand.AddIdentity(key.expression);
  return demand;
}

std::vector<std::string> LogicalPlan::Print(const VariableTable& table) const {
  const Printer print(table);
  std::vector<std::string> lines = {"return" + print.List(" ", columns) +
                                    print.List(" in order of ", order)};
  root.Print(print, 1, lines);
  return lines;
}

}  // namespace graphsub::core
