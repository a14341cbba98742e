#pragma once

// The logical plan: a tree of operations on multisets of rows, which says what is computed and
// leaves open how. A row binds variables, and has no order of columns yet. No variable is bound
// twice, so an operation only ever adds some, and the demand from above decides which are kept.
//
// Operations are immutable, so trees share them and are cheap to copy.

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "core/plan/demand.h"
#include "core/plan/graph_pattern.h"
#include "core/plan/lowering.h"
#include "core/plan/printer.h"
#include "core/plan/syntax_tools.h"

namespace graphsub::core {

class PlanCompiler;
struct Relation;

// A compiled relation: the rows of an operator, and what is still to be done to them.
struct Rows {
  static constexpr int kNoOperator = -1;

  int source = kNoOperator;  // Else there is one row without columns.
  std::vector<RowColumn> columns;
  const GraphPattern* pattern = nullptr;
  std::vector<Expression> conditions;
  std::vector<Binding> definitions;
};

// In each method, `self` is the relation that has this operation.
class Operation {
 public:
  virtual ~Operation() = default;

  // Its line in `explain`.
  virtual std::string Describe(const Printer& print) const = 0;
  // Turns the variables that its first input binds into those that it does.
  virtual void Bind(const Relation& self, Variables& bound) const = 0;
  // Turns the demand on it into its demand on an input.
  virtual void Ask(const Relation& self, size_t input, Demand& demand) const = 0;
  // Adds the operators that meet the demand on it to the physical plan.
  virtual Rows Compile(const Relation& self, const Demand& demand,
                       PlanCompiler& compiler) const = 0;
};

// The operation of a plain struct that has these methods. It may leave out Bind and Ask.
template <typename T>
struct OperationOf final : Operation {
  explicit OperationOf(T plain) : plain(std::move(plain)) {}

  std::string Describe(const Printer& print) const override { return plain.Describe(print); }
  void Bind(const Relation& self, Variables& bound) const override {
    if constexpr (requires { plain.Bind(self, bound); }) plain.Bind(self, bound);
  }
  void Ask(const Relation& self, size_t input, Demand& demand) const override {
    if constexpr (requires { plain.Ask(self, input, demand); }) plain.Ask(self, input, demand);
  }
  Rows Compile(const Relation& self, const Demand& demand, PlanCompiler& compiler) const override {
    return plain.Compile(self, demand, compiler);
  }

  T plain;
};

struct Relation {
  std::shared_ptr<const Operation> operation;
  std::vector<Relation> inputs;

  template <typename T>
  const T* As() const {
    const auto* wrapper = dynamic_cast<const OperationOf<T>*>(operation.get());
    return wrapper == nullptr ? nullptr : &wrapper->plain;
  }
  Variables Bound() const;
  // Nothing, if it has no input.
  Variables BoundBelow() const { return inputs.empty() ? Variables() : inputs[0].Bound(); }
  Demand DemandOn(size_t input, Demand demand) const;
  // A line for each operation, with its inputs indented below it.
  void Print(const Printer& print, size_t depth, std::vector<std::string>& lines) const;
};

template <typename T>
Relation MakeRelation(T operation, std::vector<Relation> inputs = {}) {
  return {std::make_shared<const OperationOf<T>>(std::move(operation)), std::move(inputs)};
}

struct LogicalPlan {
  Relation root;
  std::vector<Expression> columns;
  std::vector<syntax::SortKey> order;  // Of a snapshot.

  Demand DemandOnRoot(const VariableTable& table) const;
  std::vector<std::string> Print(const VariableTable& table) const;
};

}  // namespace graphsub::core
