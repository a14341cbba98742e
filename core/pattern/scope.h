#pragma once

#include <cstddef>
#include <map>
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
  struct Frame {
    // In the order of their declaration. A later one hides an earlier one with its name.
    std::vector<std::pair<std::string, VariableId>> visible;
    size_t outer = 0;  // The first so many are from outside the subquery, and no WITH drops them.
  };

  Scope(std::vector<Variable>& variables, Errors& errors)
      : variables_(variables), errors_(errors) {}

  const Variable& variable(VariableId id) const { return variables_[id]; }
  const Frame& frame() const { return frame_; }
  void Reset(Frame frame) { frame_ = std::move(frame); }
  // Forgets all but the first `count` names.
  void Truncate(size_t count);

  // The names that are not from outside the subquery.
  std::vector<std::string> OwnNames() const;
  bool IsOuter(VariableId id) const;

  // kNoVariable for a name that is not visible.
  VariableId Lookup(const std::string& name) const;
  // Sets the variable of a kVariable, or replaces it with what its name was defined as.
  void Resolve(Expression& read);

  // A variable without a name is never visible.
  VariableId Declare(const std::string& name, VariableKind kind, Range range);
  // Makes each later read of the variable a copy of `meaning`, which is checked.
  void Define(VariableId id, Expression meaning) { meanings_[id] = std::move(meaning); }
  bool IsDefined(VariableId id) const { return meanings_.contains(id); }
  // Counts parts of expressions that the text does not hold, and reports too many.
  void Charge(size_t parts, Range range);

  // The expression that reads the variable.
  Expression Read(VariableId id, Range range) const;

 private:
  std::vector<Variable>& variables_;
  Errors& errors_;
  Frame frame_;
  std::map<VariableId, Expression> meanings_;
  size_t copied_parts_ = 0;
};

}  // namespace graphsub::syntax
