#include "core/pattern/scope.h"

#include "core/pattern/limits.h"
#include "core/pattern/rules.h"

namespace graphsub::syntax {

VariableId Scope::Lookup(const std::string& name) const {
  const auto found =
      std::ranges::find_if(visible_, [&](VariableId id) { return variable(id).name == name; });
  return found == visible_.end() ? kNoVariable : *found;
}

VariableId Scope::Resolve(const std::string& name, Range range) {
  const VariableId id = Lookup(name);
  if (id != kNoVariable) return id;
  const bool dropped = std::ranges::find(variables_, name, &Variable::name) != variables_.end();
  errors_.Report(range, dropped ? "the variable " + Quote(name) +
                                      " is out of scope: a WITH passes on only what it lists, and "
                                      "a subquery nothing"
                                : "unknown variable " + Quote(name));
  return kNoVariable;
}

VariableId Scope::Declare(const std::string& name, VariableKind kind, Range range) {
  const auto id = static_cast<VariableId>(variables_.size());
  variables_.push_back({.name = name, .kind = kind});
  if (name.empty()) return id;
  if (visible_.size() == kMaxColumns) {
    errors_.ReportLimit(range, "the number of names in scope", "columns", kMaxColumns);
  } else {
    visible_.push_back(id);
  }
  return id;
}

VariableId Scope::Bind(const std::string& name, VariableKind kind, Range range, bool bare) {
  const VariableId bound = Lookup(name);
  if (bound == kNoVariable) {
    if (bare && !name.empty()) {
      errors_.Report(range, "unknown variable " + Quote(name) +
                                ": a pattern used as a predicate cannot declare one; leave the "
                                "name out, or use EXISTS { }");
    }
    return Declare(name, kind, range);
  }
  if (variable(bound).kind != kind) {
    errors_.Report(range, Quote(name) + " is " + Describe(variable(bound).kind) +
                              ", so it cannot also be " + Describe(kind));
  } else if (kind == VariableKind::kEdgeList || kind == VariableKind::kPath) {
    errors_.Report(range, Quote(name) + " already names " + Describe(kind));
  }
  return bound;
}

Expression Scope::Read(VariableId id, Range range) const {
  return {.kind = Expression::Kind::kVariable,
          .range = range,
          .name = variable(id).name,
          .variable = id};
}

}  // namespace graphsub::syntax
