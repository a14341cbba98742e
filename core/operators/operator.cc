#include "core/operators/operator.h"

#include <algorithm>
#include <cstdlib>

#include "core/live/live_graph.h"

namespace graphsub::core {

void Operator::Absorb(const Inbox& inbox, Meter& meter) {
  SignedRows discarded;
  Process(inbox, discarded, meter);
}

Micros Operator::clock() const { return context_.live.clock(); }

Evaluator Operator::EvaluatorFor(SignedRow input, Meter& meter) const {
  return {.functions = &context_.live.functions(),
          .meter = &meter,
          .count_errors = input.count > 0,
          .constants = context_.constants,
          .columns = input.row};
}

Value Operator::EvaluateConstant(const Expr& expr) const {
  constexpr uint64_t kMostSteps = 1'000'000;
  Meter meter(kMostSteps);
  return EvaluatorFor({}, meter).Evaluate(expr);
}

std::vector<SignedRow> InFixedOrder(std::vector<SignedRow> rows) {
  std::ranges::sort(rows, [](const SignedRow& a, const SignedRow& b) {
    if ((a.count < 0) != (b.count < 0)) return a.count < 0;
    return ExactRow()(a.row, b.row) ? a.count < b.count : RowLess()(a.row, b.row);
  });
  return rows;
}

bool WithinCopies(int64_t count, Meter& meter) {
  if (std::abs(count) > kMaxCopies) meter.Exhaust();
  return !meter.exhausted();
}

}  // namespace graphsub::core
