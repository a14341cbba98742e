#include "core/operators/operator.h"

namespace graphsub::core {

std::unique_ptr<Operator> Operator::Make(const Setting& setting, MatchBuffer& buffer) {
  switch (setting.plan.kind) {
    case OperatorPlan::Kind::kUnit:
      return MakeUnit(setting);
    case OperatorPlan::Kind::kMatch:
      return MakeMatch(setting, buffer);
    case OperatorPlan::Kind::kMap:
      return MakeMap(setting);
    case OperatorPlan::Kind::kGate:
      return MakeGate(setting);
    case OperatorPlan::Kind::kAggregate:
      return MakeAggregate(setting);
    case OperatorPlan::Kind::kKeys:
      return MakeKeys(setting);
    case OperatorPlan::Kind::kOptional:
      return MakeOptional(setting);
    case OperatorPlan::Kind::kExists:
    case OperatorPlan::Kind::kCount:
      return MakeSubqueryCount(setting);
    case OperatorPlan::Kind::kShortest:
      return MakeShortest(setting);
  }
  return nullptr;
}

Row Operator::KeyOf(Row row, std::vector<Value>& buffer) const {
  buffer.clear();
  for (const int column : plan().key_columns) buffer.push_back(row[column]);
  return buffer;
}

bool Operator::SpendRows(Meter& meter, uint64_t rows) const {
  constexpr uint64_t kStepsPerCell = 4;
  return meter.Spend(rows * kStepsPerCell * (plan().width + 1));
}

}  // namespace graphsub::core
