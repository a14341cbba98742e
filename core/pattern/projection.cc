#include "core/pattern/projection.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "core/pattern/limits.h"
#include "core/value/calendar.h"

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;

bool Aggregates(const Expression& expression) {
  return Find(expression, Kind::kAggregate) != nullptr;
}

const Item* FindItem(const Clause& clause, std::string_view name) {
  const auto found = std::ranges::find(clause.items, name, &Item::name);
  return found == clause.items.end() ? nullptr : &*found;
}

// Whether both are written alike. Subqueries never are.
bool WrittenAlike(const Expression& a, const Expression& b) {
  return a.kind == b.kind && a.name == b.name && a.literal == b.literal &&
         a.function == b.function && a.aggregate == b.aggregate && a.distinct == b.distinct &&
         a.iteration == b.iteration && a.undirected == b.undirected &&
         a.accumulator_name == b.accumulator_name && a.subquery.empty() &&
         std::ranges::equal(a.operands, b.operands, WrittenAlike);
}

// Whether it has something outside its aggregates that only a whole clause can compute.
bool NeedsOwnClause(const Expression& expression) {
  if (expression.kind == Kind::kAggregate) return false;
  return IsSubquery(expression) || expression.kind == Kind::kNow ||
         std::ranges::any_of(expression.operands, NeedsOwnClause);
}

class Preparation {
 public:
  Preparation(const Scope& scope, Clause& clause, NameMaker& names)
      : scope_(scope), clause_(clause), names_(names) {}

  std::optional<Clause> Run() {
    for (SortKey& key : clause_.order) ReadItems(key.expression, true);
    if (clause_.where && groups_) ReadItems(*clause_.where, false);
    if (clause_.where) KeepDropped(*clause_.where);
    const auto is_item = [&](const SortKey& key) {
      return key.expression.kind == Kind::kVariable &&
             FindItem(clause_, key.expression.name) != nullptr;
    };
    if (std::ranges::none_of(clause_.items, IsLate) && std::ranges::all_of(clause_.order, is_item))
      return std::nullopt;
    return Split();
  }

 private:
  static bool IsLate(const Item& item) {
    return Aggregates(item.expression) && NeedsOwnClause(item.expression);
  }

  Clause Split() {
    Clause second{.kind = std::exchange(clause_.kind, Clause::Kind::kWith),
                  .range = clause_.range,
                  .order = std::exchange(clause_.order, {}),
                  .skip = std::exchange(clause_.skip, {}),
                  .limit = std::exchange(clause_.limit, {}),
                  .where = std::exchange(clause_.where, {})};
    std::vector<size_t> late;
    for (Item& item : clause_.items) {
      if (!item.hidden && IsLate(item)) {
        late.push_back(second.items.size());
        second.items.push_back(std::exchange(item, {}));
      } else if (!item.hidden) {
        second.items.push_back({MakeVariable(item.name, item.expression.range), item.name});
      }
    }
    std::erase_if(clause_.items, [](const Item& item) { return item.name.empty(); });
    for (const size_t i : late) ReadItems(second.items[i].expression, false);
    for (Item& item : clause_.items) item.hidden = false;
    return second;
  }

  // Whether a name in it means one thing before the clause, and another or nothing after it.
  bool ReadsNewName(const Expression& expression) const {
    return std::ranges::any_of(NamesIn(expression), [&](std::string_view name) {
      const Item* item = FindItem(clause_, name);
      return item != nullptr &&
             (item->expression.kind != Kind::kVariable || item->expression.name != name);
    });
  }

  // In `RETURN p.name AS p ORDER BY p.age`, only the old `p` can be meant.
  bool ReadsHiddenElement(const Expression& expression) const {
    if (expression.kind != Kind::kProperty || expression.operands[0].kind != Kind::kVariable)
      return false;
    const Item* item = FindItem(clause_, expression.operands[0].name);
    const VariableId old = scope_.Lookup(expression.operands[0].name);
    if (item == nullptr || old == kNoVariable || scope_.variable(old).kind == VariableKind::kOther)
      return false;
    return IsId(item->expression) || (item->expression.kind == Kind::kProperty &&
                                      !TimeField(Value::Time(0), expression.name));
  }

  void Hide(Expression& expression) {
    const std::string name = names_.Next();
    clause_.items.push_back(
        {.expression = std::exchange(expression, MakeVariable(name, expression.range)),
         .name = name,
         .hidden = true});
  }

  // Replaces the parts that the clause computes, or can compute, with the names of items.
  void ReadItems(Expression& expression, bool sort_key) {
    if (expression.kind == Kind::kVariable && FindItem(clause_, expression.name) != nullptr) return;
    if (clause_.items.size() > 2 * kMaxColumns) return;  // The checker will refuse so many.
    const bool constant = expression.kind == Kind::kLiteral || expression.kind == Kind::kParameter;
    const bool as_before = expression.kind == Kind::kAggregate || !ReadsNewName(expression) ||
                           (sort_key && ReadsHiddenElement(expression));
    for (const Item& item : clause_.items) {
      if (constant || !as_before || !WrittenAlike(expression, item.expression)) continue;
      expression = MakeVariable(item.name, expression.range);
      return;
    }
    if (groups_ ? aggregates_ && expression.kind == Kind::kAggregate
                : as_before && !Aggregates(expression)) {
      Hide(expression);
    } else if (expression.kind == Kind::kIterate) {
      ReadLoopItems(expression, sort_key);
    } else if (expression.subquery.empty() || groups_) {
      for (Expression& operand : expression.operands) {
        if (operand.kind != Kind::kLiteral) ReadItems(operand, sort_key);
      }
    } else {
      KeepDropped(expression);
    }
  }

  void ReadLoopItems(Expression& loop, bool sort_key) {
    ReadItems(loop.operands[0], sort_key);
    if (loop.iteration == Iteration::kReduce) ReadItems(loop.operands[1], sort_key);
    KeepDropped(loop);
  }

  void KeepDropped(const Expression& reader) {
    if (groups_) return;
    const std::set<std::string_view> read = NamesIn(reader);
    for (const std::string& name : scope_.OwnNames()) {
      if (FindItem(clause_, name) == nullptr && read.contains(name)) {
        clause_.items.push_back(
            {.expression = MakeVariable(name, clause_.range), .name = name, .hidden = true});
      }
    }
  }

  const Scope& scope_;
  Clause& clause_;
  NameMaker& names_;
  const bool aggregates_ = HasAggregate(clause_);
  const bool groups_ = aggregates_ || clause_.distinct;
};

}  // namespace

bool HasAggregate(const Clause& clause) {
  return std::ranges::any_of(clause.items, Aggregates, &Item::expression);
}

void ExpandStar(const Scope& scope, Clause& clause) {
  std::vector<Item> items;
  for (const std::string& name : scope.OwnNames()) {
    if (!IsMadeUp(name) && FindItem(clause, name) == nullptr)
      items.push_back({MakeVariable(name, clause.range), name});
  }
  std::ranges::sort(items, {}, &Item::name);
  for (Item& item : clause.items) items.push_back(std::move(item));
  clause.items = std::move(items);
}

std::optional<Clause> PrepareProjection(const Scope& scope, Clause& clause, NameMaker& names) {
  return Preparation(scope, clause, names).Run();
}

Clause ImplicitReturn(const Scope& scope, Range range) {
  Clause clause{.kind = Clause::Kind::kReturn, .range = range};
  for (const std::string& name : scope.OwnNames()) {
    if (IsMadeUp(name) || scope.variable(scope.Lookup(name)).kind != VariableKind::kVertex)
      continue;
    clause.items.push_back({MakeProperty(MakeVariable(name, range), "id"), name});
  }
  return clause;
}

}  // namespace graphsub::syntax
