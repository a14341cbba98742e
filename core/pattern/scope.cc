#include "core/pattern/scope.h"

#include <algorithm>
#include <span>

#include "core/pattern/limits.h"
#include "core/pattern/rewrite.h"
#include "core/pattern/types.h"

namespace graphsub::syntax {
namespace {

size_t CountParts(const Expression& expression) {
  size_t parts = 1;
  for (const Expression& operand : expression.operands) parts += CountParts(operand);
  return parts;
}

}  // namespace

void Scope::Truncate(size_t count) {
  frame_.visible.resize(std::min(frame_.visible.size(), count));
}

std::vector<std::string> Scope::OwnNames() const {
  std::vector<std::string> names;
  for (const auto& [name, id] : std::span(frame_.visible).subspan(frame_.outer))
    names.push_back(name);
  return names;
}

bool Scope::IsOuter(VariableId id) const {
  return std::ranges::any_of(std::span(frame_.visible).first(frame_.outer),
                             [&](const auto& entry) { return entry.second == id; });
}

VariableId Scope::Lookup(const std::string& name) const {
  for (size_t i = frame_.visible.size(); i-- > 0;) {
    if (frame_.visible[i].first == name) return frame_.visible[i].second;
  }
  return kNoVariable;
}

void Scope::Resolve(Expression& read) {
  const VariableId id = Lookup(read.name);
  if (id == kNoVariable) {
    const bool dropped =
        std::ranges::find(variables_, read.name, &Variable::name) != variables_.end();
    errors_.Report(read.range,
                   dropped ? "the variable " + Quote(read.name) +
                                 " is out of scope: a WITH passes on only what it lists, and "
                                 "a subquery only what a CALL returns"
                           : "unknown variable " + Quote(read.name));
    return;
  }
  if (!IsDefined(id)) {
    read = Read(id, read.range);
    return;
  }
  Charge(CountParts(meanings_.at(id)), read.range);
  read = meanings_.at(id);
}

void Scope::Charge(size_t parts, Range range) {
  copied_parts_ += parts;
  if (copied_parts_ > kMaxCopiedParts)
    errors_.ReportLimit(range, "writing this out", "repeated parts", kMaxCopiedParts);
}

VariableId Scope::Declare(const std::string& name, VariableKind kind, Range range) {
  const auto id = static_cast<VariableId>(variables_.size());
  variables_.push_back({.name = IsMadeUp(name) ? "" : name, .kind = kind, .types = TypesOf(kind)});
  if (name.empty()) return id;
  // Names that are made up have an allowance of their own.
  const auto alike = [&](const auto& entry) { return IsMadeUp(entry.first) == IsMadeUp(name); };
  if (std::ranges::count_if(frame_.visible, alike) == kMaxColumns) {
    errors_.ReportLimit(range, "the number of names in scope", "columns", kMaxColumns);
  } else {
    frame_.visible.emplace_back(name, id);
  }
  return id;
}

Expression Scope::Read(VariableId id, Range range) const {
  return {.kind = Expression::Kind::kVariable,
          .range = range,
          .name = variable(id).name,
          .variable = id};
}

}  // namespace graphsub::syntax
