#include "core/pattern/projection.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "core/pattern/rewrite.h"

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;

bool Mentions(const Expression& expression, const std::string& name);

template <typename Element>
bool Mentions(const std::vector<Element>& elements, const std::string& name) {
  return std::ranges::any_of(elements, [&](const Element& element) {
    return element.name == name || std::ranges::any_of(element.properties, [&](const auto& entry) {
             return Mentions(entry.value, name);
           });
  });
}

bool Mentions(const Expression& expression, const std::string& name) {
  if (expression.kind == Kind::kVariable) return expression.name == name;
  for (const Clause& clause : expression.subquery) {
    if (clause.where && Mentions(*clause.where, name)) return true;
    for (const Item& item : clause.items) {
      if (Mentions(item.expression, name)) return true;
    }
    for (const PathPattern& path : clause.paths) {
      if (Mentions(path.vertices, name) || Mentions(path.edges, name)) return true;
    }
  }
  return std::ranges::any_of(expression.operands,
                             [&](const Expression& operand) { return Mentions(operand, name); });
}

bool HasItem(const Clause& clause, const std::string& name) {
  return std::ranges::find(clause.items, name, &Item::name) != clause.items.end();
}

// Whether both are the same variable, or the same property of one, by a name that `with` drops.
bool SameDropped(const Expression& a, const Expression& b, const Clause& with) {
  if (a.kind != b.kind || a.name != b.name) return false;
  if (a.kind == Kind::kProperty) return SameDropped(a.operands[0], b.operands[0], with);
  return a.kind == Kind::kVariable && !HasItem(with, a.name);
}

// In `WITH DISTINCT a.k AS k WHERE a.k > 1`, the WHERE reads `k`.
void ReadKeysByAlias(Expression& expression, const Clause& with) {
  for (const Item& item : with.items) {
    if (!SameDropped(expression, item.expression, with)) continue;
    expression = {.kind = Kind::kVariable, .range = expression.range, .name = item.name};
    return;
  }
  for (Expression& operand : expression.operands) ReadKeysByAlias(operand, with);
}

// An item for each variable in scope that the clause drops.
std::vector<Item> Dropped(const Scope& scope, const Clause& clause) {
  std::vector<Item> items;
  for (const VariableId id : scope.visible()) {
    const std::string& name = scope.variable(id).name;
    if (!HasItem(clause, name)) items.push_back({scope.Read(id, clause.range), name});
  }
  return items;
}

}  // namespace

const Expression* FindAggregate(const Clause& clause) {
  for (const Item& item : clause.items) {
    if (const Expression* found = Find(item.expression, Kind::kAggregate)) return found;
  }
  return nullptr;
}

void ExpandStar(const Scope& scope, Clause& clause) {
  std::vector<Item> items = Dropped(scope, clause);
  std::ranges::sort(items, {}, &Item::name);
  for (Item& item : clause.items) items.push_back(std::move(item));
  clause.items = std::move(items);
}

void PrepareWhere(const Scope& scope, Clause& with) {
  if (with.distinct || FindAggregate(with) != nullptr) {
    ReadKeysByAlias(*with.where, with);
    return;
  }
  for (Item& item : Dropped(scope, with)) {
    if (Mentions(*with.where, item.name)) with.items.push_back(std::move(item));
  }
}

Clause ImplicitReturn(const Scope& scope, Range range) {
  Clause clause{.kind = Clause::Kind::kReturn, .range = range};
  for (const VariableId id : scope.visible()) {
    if (scope.variable(id).kind != VariableKind::kVertex) continue;
    clause.items.push_back({MakeProperty(scope.Read(id, range), "id"), scope.variable(id).name});
  }
  return clause;
}

}  // namespace graphsub::syntax
