#include "core/plan/planner.h"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "core/plan/stream.h"
#include "core/plan/syntax_tools.h"

namespace graphsub::core {
namespace {

using Kind = Expression::Kind;
using Operator = OperatorPlan::Kind;
using syntax::Clause;

bool HasSubquery(const Expression& expression) {
  return Contains(expression, Kind::kExists) || Contains(expression, Kind::kCount);
}

std::vector<int> FirstColumns(size_t count) {
  std::vector<int> columns(count);
  std::iota(columns.begin(), columns.end(), 0);
  return columns;
}

std::vector<Definition> Unchanged(std::span<const VariableId> variables) {
  std::vector<Definition> definitions;
  for (const VariableId variable : variables) {
    definitions.push_back({variable, VariableExpression(variable)});
  }
  return definitions;
}

// In every method, `live` holds the variables that what comes afterwards mentions.
class Planner {
 public:
  explicit Planner(Draft& draft) : draft_(draft) {}

  void AddClauses(std::span<Clause> clauses, const Variables& live, Stream& stream) {
    for (size_t i = 0; i < clauses.size(); ++i) {
      Clause& clause = clauses[i];
      Variables later = live;
      AddVariables(clauses.subspan(i + 1), later);
      if (clause.kind == Clause::Kind::kMatch) {
        AddMatch(clause, later, stream);
      } else if (clause.kind == Clause::Kind::kOptionalMatch) {
        clause.kind = Clause::Kind::kMatch;
        Correlate(Operator::kOptional, {&clause, 1}, later, stream);
      } else {
        AddItems(clause, stream);
        AddWhere(clause, later, stream);
      }
    }
  }

 private:
  void AddMatch(Clause& clause, Variables live, Stream& stream) {
    Variables mentioned = live;
    AddVariables({&clause, 1}, mentioned);
    stream.AddMatch(clause, mentioned);
    const auto shortest = std::ranges::find_if(clause.paths, &syntax::PathPattern::shortest);
    if (shortest == clause.paths.end()) {
      AddWhere(clause, live, stream);
      return;
    }
    // Paths compete only where everything else that the clause sees or binds is the same.
    live = mentioned;
    std::erase_if(live, [bound = stream.Bound()](VariableId v) { return !bound.contains(v); });
    AddWhere(clause, live, stream);
    const std::vector<VariableId> ranked = {shortest->variable, shortest->edges[0].variable};
    for (const VariableId variable : ranked) live.erase(variable);
    stream.Keep(live, Unchanged(ranked));
    stream.Append({.kind = Operator::kShortest,
                   .key_columns = FirstColumns(stream.columns().size() - ranked.size())},
                  stream.columns());
  }

  // Plain conditions go first, into the match itself; then the clock; then subqueries.
  void AddWhere(Clause& clause, Variables live, Stream& stream) {
    if (!clause.where) return;
    std::vector<Expression> conjuncts;
    SplitConjunction(*std::move(clause.where), conjuncts);
    std::vector<Expression> timed;
    std::vector<Expression> nested;
    for (Expression& conjunct : conjuncts) {
      if (Contains(conjunct, Kind::kNow)) {
        timed.push_back(std::move(conjunct));
      } else if (HasSubquery(conjunct)) {
        nested.push_back(std::move(conjunct));
      } else {
        stream.AddCondition(std::move(conjunct));
      }
    }
    for (const Expression& conjunct : nested) AddVariables(conjunct, live);
    if (!timed.empty()) AddGate(std::move(timed), live, stream);
    for (Expression& conjunct : nested) {
      Variables with_results = live;
      ReplaceSubqueries(conjunct, with_results, stream);
      stream.AddCondition(std::move(conjunct));
    }
  }

  void AddGate(std::vector<Expression> conjuncts, const Variables& live, Stream& stream) {
    std::vector<Definition> limits;
    limits.reserve(conjuncts.size());
    for (Expression& conjunct : conjuncts) {
      limits.push_back({draft_.NewVariable(""), std::move(conjunct.operands[1])});
    }
    ReplaceSubqueries(limits, live, stream);
    stream.Keep(live, std::move(limits));
    OperatorPlan gate{.kind = Operator::kGate};
    auto column = static_cast<int>(stream.columns().size() - conjuncts.size());
    for (const Expression& conjunct : conjuncts) {
      gate.clock_bounds.push_back({.comparison = conjunct.function, .column = column++});
    }
    stream.Append(std::move(gate), stream.columns());
  }

  void AddItems(Clause& clause, Stream& stream) {
    std::vector<Definition> keys;
    std::vector<Definition> results;
    bool aggregates = false;
    for (syntax::Item& item : clause.items) {
      if (Contains(item.expression, Kind::kAggregate)) {
        aggregates = true;
        results.push_back({item.variable, std::move(item.expression)});
      } else {
        results.push_back({item.variable, VariableExpression(item.variable)});
        keys.push_back({item.variable, std::move(item.expression)});
      }
    }
    if (aggregates || clause.distinct) {
      AddGrouping(std::move(keys), std::move(results), stream);
    } else {
      ReplaceSubqueries(keys, {}, stream);
      stream.Project(std::move(keys));
    }
  }

  // Groups differ in their keys, so their rows are distinct already.
  void AddGrouping(std::vector<Definition> keys, std::vector<Definition> results, Stream& stream) {
    Grouping grouping{
        .plan = {.kind = Operator::kAggregate, .key_columns = FirstColumns(keys.size())},
        .inputs = std::move(keys)};
    for (const Definition& key : grouping.inputs) grouping.columns.push_back(key.variable);
    for (Definition& result : results) ReplaceAggregates(result.value, grouping);
    ReplaceSubqueries(grouping.inputs, {}, stream);
    stream.Project(std::move(grouping.inputs));
    const bool is_empty_row = grouping.columns.empty();  // DISTINCT over no column.
    if (is_empty_row) grouping.plan.kind = Operator::kKeys;
    stream.Append(std::move(grouping.plan), std::move(grouping.columns));
    stream.Project(std::move(results));
  }

  struct Grouping {
    OperatorPlan plan;
    std::vector<Definition> inputs;   // The keys, then the aggregates' arguments.
    std::vector<VariableId> columns;  // The keys, then the aggregates.
  };

  // Rewrites an item to read the grouping's columns.
  void ReplaceAggregates(Expression& expression, Grouping& grouping) {
    if (IsConstant(expression)) return;
    for (const int key : grouping.plan.key_columns) {
      if (!SameExpression(expression, grouping.inputs[key].value)) continue;
      expression = VariableExpression(grouping.inputs[key].variable);
      return;
    }
    if (expression.kind != Kind::kAggregate) {
      for (Expression& operand : expression.operands) ReplaceAggregates(operand, grouping);
      return;
    }
    OperatorPlan::Aggregation aggregation{.function = expression.aggregate,
                                          .distinct = expression.distinct};
    if (!expression.operands.empty()) {
      aggregation.column = static_cast<int>(grouping.inputs.size());
      grouping.inputs.push_back({draft_.NewVariable(""), ArgumentOf(std::move(expression))});
    }
    grouping.plan.aggregations.push_back(aggregation);
    grouping.columns.push_back(draft_.NewVariable(""));
    expression = VariableExpression(grouping.columns.back());
  }

  // Counting vertices is counting their ids, which need no copy.
  Expression ArgumentOf(Expression aggregate) const {
    Expression& argument = aggregate.operands[0];
    if (aggregate.aggregate != Aggregate::kCount || argument.kind != Kind::kVariable ||
        draft_.variables[argument.variable].kind != syntax::VariableKind::kVertex) {
      return std::move(argument);
    }
    return {.kind = Kind::kProperty,
            .name = std::string(IdName().as_string()),
            .operands = std::move(aggregate.operands)};
  }

  void ReplaceSubqueries(std::vector<Definition>& definitions, Variables live, Stream& stream) {
    if (std::ranges::none_of(definitions, HasSubquery, &Definition::value)) return;
    for (const Definition& definition : definitions) AddVariables(definition.value, live);
    for (Definition& definition : definitions) ReplaceSubqueries(definition.value, live, stream);
  }

  // Makes each subquery a column, which joins `live`.
  void ReplaceSubqueries(Expression& expression, Variables& live, Stream& stream) {
    for (Expression& operand : expression.operands) ReplaceSubqueries(operand, live, stream);
    if (expression.kind != Kind::kExists && expression.kind != Kind::kCount) return;
    Correlate(expression.kind == Kind::kExists ? Operator::kExists : Operator::kCount,
              expression.subquery, live, stream);
    live.insert(stream.columns().back());
    expression = VariableExpression(stream.columns().back());
  }

  // Runs `clauses` once for each distinct value of the outer variables that they mention, and
  // joins the outcome back to the stream.
  void Correlate(Operator kind, std::span<Clause> clauses, const Variables& live, Stream& stream) {
    Variables mentioned;
    AddVariables(clauses, mentioned);
    Variables needed = live;
    needed.insert(mentioned.begin(), mentioned.end());
    stream.Keep(needed);

    std::vector<VariableId> shared;
    std::vector<int> key_columns;
    for (const VariableId column : stream.columns()) {
      if (!mentioned.contains(column)) continue;
      shared.push_back(column);
      key_columns.push_back(stream.ColumnOf(column));
    }
    Stream inner = stream;
    inner.Append({.kind = Operator::kKeys, .key_columns = key_columns}, shared);
    Variables inner_live = kind == Operator::kOptional ? live : Variables();
    inner_live.insert(shared.begin(), shared.end());
    AddClauses(clauses, inner_live, inner);
    inner.Keep(inner_live);  // The shared columns stay in front, in their order.

    std::vector<VariableId> columns = stream.columns();
    if (kind == Operator::kOptional) {
      columns.insert(columns.end(), inner.columns().begin() + std::ssize(shared),
                     inner.columns().end());
    } else {
      columns.push_back(draft_.NewVariable(""));
    }
    stream.Append({.kind = kind, .inputs = {inner.source()}, .key_columns = std::move(key_columns)},
                  std::move(columns));
  }

  Draft& draft_;
};

}  // namespace

Plan MakePlan(syntax::Query query) {
  Draft draft(query);
  for (const syntax::Item& item : query.clauses.back().items) {
    draft.plan.columns.push_back(item.name);
  }
  Stream stream(draft);
  Planner(draft).AddClauses(query.clauses, {}, stream);
  return std::move(draft.plan);
}

}  // namespace graphsub::core
