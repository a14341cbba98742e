// UNWIND. A row that goes brings the same list as when it came, so nothing has to be remembered.

#include <utility>

#include "core/operators/compiler.h"

namespace graphsub::core {
namespace {

// The list is the input's last column, whose place the item takes.
class Unwinding final : public Operator {
 public:
  Unwinding(const OperatorContext& context, bool with_position)
      : Operator(context), with_position_(with_position) {}

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    for (const auto& [row, count] : inbox.rows[0]) {
      const Value& list = row.back();
      if (list.is_null()) continue;
      const Row items = list.type() == Value::Type::kList ? list.as_list() : row.last(1);
      if (!SpendRows(meter, items.size())) return;
      for (size_t i = 0; i < items.size(); ++i) {
        output.AddCells(row.first(row.size() - 1));
        output.AddCell(items[i]);
        if (with_position_) output.AddCell(Value::Int(static_cast<int64_t>(i)));
        output.EndRow(count);
      }
    }
  }

 private:
  bool with_position_;
};

Projection ProjectionFor(const logical::Unwind& unwind, Demand demand) {
  const Need of_item = demand.need(unwind.item.variable);
  demand.Remove(unwind.item.variable);
  demand.Remove(unwind.position);
  Projection projection(demand.table());
  projection.Add(demand);
  projection.Append(unwind.item.value, of_item);
  return projection;
}

}  // namespace

namespace logical {

std::string Unwind::Describe(const Printer& print) const { return "unwind " + print(item); }

void Unwind::Bind(const Relation& /*self*/, Variables& bound) const {
  bound.insert({item.variable, position});
}

void Unwind::Ask(const Relation& /*self*/, size_t /*input*/, Demand& demand) const {
  demand = ProjectionFor(*this, demand).ToDemand(demand.copies());
}

Rows Unwind::Compile(const Relation& self, const Demand& demand, PlanCompiler& compiler) const {
  const Rows input =
      compiler.Project(compiler.Input(self, 0, demand), ProjectionFor(*this, demand));
  std::vector<RowColumn> columns = input.columns;
  columns.back().variable = item.variable;
  if (demand.has(position)) columns.push_back({.variable = position});
  Lowering draft = compiler.Draft({input});
  draft.plan().stateless = true;
  return compiler.Add<Unwinding>("unwind", std::move(draft), std::move(columns),
                                 demand.has(position));
}

}  // namespace logical
}  // namespace graphsub::core
