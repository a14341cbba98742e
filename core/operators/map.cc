// The operators that remember nothing: filtering and projecting, and the one empty row.

#include <algorithm>
#include <array>

#include "core/operators/operator.h"

namespace graphsub::core {
namespace {

class Unit final : public Operator {
 public:
  using Operator::Operator;

  bool remembers() const override { return false; }
  void Process(const Inbox&, SignedRows&, Meter&) override {}
  void Replay(const ValueTest*, SignedRows& output, Meter&) override { output.EndRow(1); }
};

class Map final : public Operator {
 public:
  using Operator::Operator;

  bool remembers() const override { return false; }

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    for (const SignedRow& input : inbox[0]) {
      if (!Transform(input, output, meter)) return;
    }
  }

  void Replay(const ValueTest*, SignedRows& output, Meter& meter) override {
    const auto passes_route = [&](const Value& selected) {
      const OperatorPlan::Route& route = *plan().route;
      const std::array arguments{selected, setting().constants[route.constant]};
      return setting()
          .store.functions()
          .Call(route.comparison, arguments)
          .value_or(Value())
          .is_true();
    };
    const ValueTest wanted = passes_route;
    SignedRows inputs;
    setting().input->Replay(plan().route ? &wanted : nullptr, inputs, meter);
    for (size_t i = 0; i < inputs.size(); ++i) {
      if (!Transform(inputs[i], output, meter)) return;
    }
  }

 private:
  bool Transform(const SignedRow& input, SignedRows& output, Meter& meter) const {
    const Evaluator evaluator{.functions = &setting().store.functions(),
                              .meter = &meter,
                              .count_errors = input.count > 0,
                              .constants = setting().constants,
                              .columns = input.row};
    const auto holds = [&](const Expr& filter) { return evaluator.Holds(filter); };
    if (!std::ranges::all_of(plan().filters, holds)) return meter.Spend(plan().filters.size());
    for (const Expr& expr : plan().outputs) output.AddCell(evaluator.EvaluateCell(expr));
    output.EndRow(input.count);
    return SpendRows(meter);
  }
};

}  // namespace

std::unique_ptr<Operator> MakeUnit(const Setting& setting) {
  return std::make_unique<Unit>(setting);
}
std::unique_ptr<Operator> MakeMap(const Setting& setting) { return std::make_unique<Map>(setting); }

}  // namespace graphsub::core
