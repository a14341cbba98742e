#pragma once

#include <concepts>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "core/expression/expr.h"
#include "core/plan/demand.h"
#include "core/plan/plan.h"
#include "core/plan/syntax_tools.h"

namespace graphsub::core {

struct RowColumn {
  VariableId variable = syntax::kNoVariable;
  bool abridged = false;  // See Need.
};

// A column to be computed, of which `need` will be read. It need not be any variable's.
struct WantedColumn {
  VariableId variable = syntax::kNoVariable;
  Expression value;
  Need need;

  RowColumn column(const VariableTable& table) const {
    return {variable, variable != syntax::kNoVariable && IsAbridged(table.kind(variable), need)};
  }
};

// The vertices and edges of a shape that a variable stands for, in the order of the text.
struct Elements {
  VariableKind kind = VariableKind::kVertex;
  std::vector<int> vertices;
  std::vector<int> edges;
};

// Drafts one operator. It turns syntax into expressions over positions and gathers their
// constants. All that passes through it goes into the operator's signature, without names or the
// constants' values, so that patterns which differ only in how they are written share their work.
// The table must outlive it.
class Lowering {
 public:
  Lowering(const VariableTable& table, std::vector<RowColumn> columns)
      : table_(table), columns_(std::move(columns)) {}

  const VariableTable& table() const { return table_; }
  void set_columns(std::vector<RowColumn> columns) { columns_ = std::move(columns); }
  OperatorPlan& plan() { return plan_; }
  // Variables that refer to a shape. They win over columns, so a seed's data comes from the graph.
  std::map<VariableId, Elements>& elements() { return elements_; }

  // The expression holds no aggregate, subquery or now().
  Expr Lower(const Expression& expression, const Need& need = Need::Everything());
  Expr Lower(const WantedColumn& output);
  std::optional<int> ColumnOf(VariableId variable) const;

  // For whatever else decides what the operator does.
  template <typename... Settings>
  void Note(const Settings&... settings) {
    (Write(settings), ...);
  }

 private:
  Expr LowerPart(const Expression& expression, const Demand& copies);
  Expr LowerConstant(const Expression& expression);
  Expr LowerLoop(const Expression& loop, const Demand& copies);
  Expr LowerVariable(VariableId variable, const Demand& copies) const;
  std::optional<Expr> ReadInPlace(const Expression& expression) const;

  // Each sequence comes after its length, so that no two inputs give the same text.
  template <typename T>
    requires std::integral<T> || std::is_enum_v<T>
  void Write(T number) {
    plan_.signature.append(std::to_string(static_cast<int64_t>(number))).push_back(',');
  }
  template <typename T>
  void Write(const std::vector<T>& items) {
    Write(items.size());
    for (const T& item : items) Write(item);
  }
  void Write(const std::string& text);
  void Write(const Value& value);
  void Write(const Expr& expr);
  void Write(const SortColumn& key) { Note(key.column, key.descending); }

  const VariableTable& table_;
  std::vector<RowColumn> columns_;
  std::map<VariableId, Elements> elements_;
  std::vector<VariableId> locals_;  // The variables of the enclosing loops, outermost first.
  std::map<std::string, int> constant_numbers_;  // All of an operator's shapes share them.
  OperatorPlan plan_;
};

}  // namespace graphsub::core
