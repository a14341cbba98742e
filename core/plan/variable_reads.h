#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/expression/expr.h"
#include "core/pattern/syntax.h"

namespace graphsub::core {

// Rows never refer back to the graph, since a retraction must carry the old values. A vertex, an
// edge or a path in a row is so a copy. This works out how little each variable's copy may hold.
class VariableReads {
 public:
  explicit VariableReads(const syntax::Query& query);

  const std::shared_ptr<Reads>& of(syntax::VariableId variable) const { return reads_[variable]; }

 private:
  void Visit(std::span<const syntax::Clause> clauses);
  void Visit(const syntax::Expression& expression);
  void VisitInline(syntax::VariableId owner, const std::vector<syntax::InlineProperty>& properties);

  std::vector<std::shared_ptr<Reads>> reads_;  // A variable shares one with its aliases.
  std::vector<bool> bound_;
};

}  // namespace graphsub::core
