// The changes of several inputs with the same columns, one after the other.

#include <utility>

#include "core/operators/compiler.h"

namespace graphsub::core {
namespace {

class Concatenation final : public Operator {
 public:
  Concatenation(const OperatorContext& context, bool /*settings*/) : Operator(context) {}

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    for (const std::vector<SignedRow>& rows : inbox.rows) {
      if (!SpendRows(meter, rows.size())) return;
      for (const auto& [row, count] : rows) output.Add(row, count);
    }
  }
};

}  // namespace

namespace logical {

std::string Union::Describe(const Printer& /*print*/) { return "union"; }

Rows Union::Compile(const Relation& self, const Demand& demand, PlanCompiler& compiler) {
  std::vector<Rows> inputs;
  inputs.reserve(self.inputs.size());
  for (size_t i = 0; i < self.inputs.size(); ++i) {
    inputs.push_back(compiler.Project(compiler.Input(self, i, demand), demand));
  }
  Lowering draft = compiler.Draft(inputs);
  draft.plan().stateless = true;
  return compiler.Add<Concatenation>("union", std::move(draft), inputs.front().columns, false);
}

}  // namespace logical
}  // namespace graphsub::core
