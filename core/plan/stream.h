#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/pattern/syntax.h"
#include "core/plan/plan.h"
#include "core/plan/syntax_tools.h"
#include "core/plan/variable_reads.h"

namespace graphsub::core {

// A plan under construction.
struct Draft {
  explicit Draft(const syntax::Query& query);

  VariableId NewVariable(std::string name);

  VariableReads reads;
  std::vector<syntax::Variable> variables;
  Plan plan;
};

// A variable and how to compute it.
struct Definition {
  VariableId variable;
  Expression value;
};

// The rows that a pattern has produced up to some clause. MATCH clauses and conditions are held
// back until something needs the rows, so that they become one operator together with the
// projection that follows. The draft and the clauses must outlive it.
class Stream {
 public:
  // Starts as one row without columns.
  explicit Stream(Draft& draft) : draft_(&draft) {}

  // `live` holds the variables that the clause, or anything after it, mentions.
  void AddMatch(const syntax::Clause& clause, const Variables& live);
  void AddCondition(Expression condition) { conditions_.push_back(std::move(condition)); }

  // Each of these makes operators of what was held back.
  void Project(std::vector<Definition> definitions);
  // Projects the variables of `live` that are bound, then `extra`.
  void Keep(const Variables& live, std::vector<Definition> extra = {});

  // Continues with `plan`, which gives `columns`. Its first input is this stream, just projected.
  void Append(OperatorPlan plan, std::vector<VariableId> columns);

  int source() const { return source_; }
  const std::vector<VariableId>& columns() const { return columns_; }
  int ColumnOf(VariableId variable) const;
  // The columns, and the variables of the clauses held back.
  Variables Bound() const;

 private:
  static constexpr int kNoSource = -1;

  void ProjectMatch(std::vector<Definition> definitions);
  void ProjectRows(std::vector<Definition> definitions);
  std::optional<size_t> ChooseSelector() const;

  Draft* draft_;
  int source_ = kNoSource;
  std::vector<VariableId> columns_;
  std::vector<const syntax::Clause*> clauses_;
  std::vector<Expression> conditions_;
};

}  // namespace graphsub::core
