#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "core/pattern/error.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

// The names that some place in a pattern can see. It adds each declaration to `variables` and
// reports to `errors`, which must both outlive it.
class Scope {
 public:
  Scope(std::vector<Variable>& variables, Errors& errors)
      : variables_(variables), errors_(errors) {}

  const Variable& variable(VariableId id) const { return variables_[id]; }
  // In the order of their declaration.
  const std::vector<VariableId>& visible() const { return visible_; }
  void Reset(std::vector<VariableId> visible) { visible_ = std::move(visible); }
  void Truncate(size_t count) { visible_.resize(std::min(visible_.size(), count)); }

  // Each gives kNoVariable for a name that is not visible, which Resolve also reports.
  VariableId Lookup(const std::string& name) const;
  VariableId Resolve(const std::string& name, Range range);

  // A variable without a name is never visible.
  VariableId Declare(const std::string& name, VariableKind kind, Range range);
  // An element of a pattern either stands for a visible variable, or declares one. That of a `bare`
  // pattern may not declare a name.
  VariableId Bind(const std::string& name, VariableKind kind, Range range, bool bare);

  // The expression that reads the variable.
  Expression Read(VariableId id, Range range) const;

 private:
  std::vector<Variable>& variables_;
  Errors& errors_;
  std::vector<VariableId> visible_;
};

}  // namespace graphsub::syntax
