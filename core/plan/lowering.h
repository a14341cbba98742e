#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/expression/expr.h"
#include "core/plan/syntax_tools.h"
#include "core/plan/variable_reads.h"

namespace graphsub::core {

// The vertices and edges of a shape that a variable stands for, in the order of the text.
struct Elements {
  syntax::VariableKind kind = syntax::VariableKind::kVertex;
  std::vector<int> vertices;
  std::vector<int> edges;
};

// Turns syntax into the expressions of one operator, and gathers that operator's constants. What
// it is given must outlive it.
class Lowering {
 public:
  Lowering(const VariableReads& reads, std::span<const VariableId> columns,
           std::vector<Expr>& constants)
      : reads_(reads), columns_(columns), constants_(constants) {}

  // Makes variables refer to a shape. One that is also a column reads its data from the column.
  void SetElements(std::map<VariableId, Elements> elements) { elements_ = std::move(elements); }

  // The expression holds no aggregate, subquery or now().
  Expr Lower(const Expression& expression);
  int AddConstant(Expr constant);
  std::optional<int> ColumnOf(VariableId variable) const;

  static Expr EdgeProperty(int edge, const std::string& name);
  static Expr EdgeIdentity(int edge);

 private:
  const Elements* ElementsOf(const Expression& expression) const;
  Expr LowerVariable(VariableId variable) const;
  std::optional<Expr> ReadInPlace(const Expression& expression) const;

  const VariableReads& reads_;
  std::span<const VariableId> columns_;
  std::vector<Expr>& constants_;
  std::map<const Expression*, int> constant_numbers_;  // All of an operator's shapes share them.
  std::map<VariableId, Elements> elements_;
};

}  // namespace graphsub::core
