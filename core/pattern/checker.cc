#include "core/pattern/checker.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "core/pattern/limits.h"
#include "core/pattern/rewrite.h"
#include "core/pattern/rules.h"

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;

// Where an expression stands, which decides what it may hold.
enum class Place : uint8_t { kWhere, kItem, kInsideAggregate, kInlineProperty };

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

const Expression* FindAggregate(const Clause& clause) {
  for (const Item& item : clause.items) {
    if (const Expression* found = Find(item.expression, Kind::kAggregate)) return found;
  }
  return nullptr;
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

class Checker {
 public:
  Checker(Query& query, Errors& errors) : query_(query), errors_(errors) {}

  void Run() {
    CheckClauses(query_.clauses, false);
    if (query_.clauses.back().kind != Clause::Kind::kReturn && !errors_.any()) {
      query_.clauses.push_back(ImplicitReturn(query_.clauses.back().range));
      CheckProjection(query_.clauses.back());
    }
    std::ranges::sort(query_.parameters);
    const auto repeated = std::ranges::unique(query_.parameters);
    query_.parameters.erase(repeated.begin(), repeated.end());
  }

 private:
  const Variable& variable(VariableId id) const { return query_.variables[id]; }

  VariableId Lookup(const std::string& name) const {
    if (name.empty()) return kNoVariable;
    const auto found =
        std::ranges::find_if(scope_, [&](VariableId id) { return variable(id).name == name; });
    return found == scope_.end() ? kNoVariable : *found;
  }

  VariableId Declare(const std::string& name, VariableKind kind, Range range) {
    const auto id = static_cast<VariableId>(query_.variables.size());
    query_.variables.push_back({.name = name, .kind = kind});
    if (scope_.size() == kMaxColumns && !name.empty()) {
      errors_.ReportLimit(range, "the number of names in scope", "columns", kMaxColumns);
    } else if (!name.empty()) {
      scope_.push_back(id);
    }
    return id;
  }

  // An element of a pattern either stands for a variable in scope, or declares one.
  VariableId Bind(const std::string& name, VariableKind kind, Range range, bool bare) {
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

  void CheckClauses(std::vector<Clause>& clauses, bool bare) {
    for (Clause& clause : clauses) {
      if (++clauses_ > kMaxClauses) {
        errors_.ReportLimit(clause.range, "the pattern", "clauses", kMaxClauses);
      }
      if (errors_.any()) return;
      if (clause.kind == Clause::Kind::kWith || clause.kind == Clause::Kind::kReturn) {
        CheckProjection(clause);
      } else {
        CheckMatch(clause, bare);
      }
    }
  }

  void CheckMatch(Clause& match, bool bare) {
    const auto first_new = static_cast<VariableId>(query_.variables.size());
    std::vector<VariableId> named_edges;
    for (PathPattern& path : match.paths) BindPath(path, bare, named_edges);
    CheckMatchShape(match, errors_);
    if (errors_.any()) return;

    std::vector<Expression> conditions;
    for (PathPattern& path : match.paths) {
      for (VertexPattern& vertex : path.vertices) CheckProperties(vertex, conditions);
      for (EdgePattern& edge : path.edges) {
        CheckProperties(edge, conditions);
        if (!edge.hops) continue;
        for (const InlineProperty& property : edge.properties) {
          RefuseVariablesFrom(first_new, property.value);
        }
      }
    }
    CheckWhere(match);
    if (conditions.empty()) return;
    if (match.where) conditions.push_back(*std::move(match.where));
    match.where = Connect(Function::kAnd, std::move(conditions));
  }

  void BindPath(PathPattern& path, bool bare, std::vector<VariableId>& named_edges) {
    for (size_t i = 0; i < path.vertices.size() && !errors_.any(); ++i) {
      VertexPattern& vertex = path.vertices[i];
      vertex.variable = Bind(vertex.name, VariableKind::kVertex, vertex.range, bare);
      if (i == path.edges.size()) break;
      EdgePattern& edge = path.edges[i];
      const VariableKind kind = edge.hops ? VariableKind::kEdgeList : VariableKind::kEdge;
      edge.variable = Bind(edge.name, kind, edge.range, bare);
      if (edge.name.empty()) continue;
      if (std::ranges::find(named_edges, edge.variable) != named_edges.end()) {
        errors_.Report(edge.range, "the edge " + Quote(edge.name) + " stands twice in one MATCH");
      }
      named_edges.push_back(edge.variable);
    }
    if (path.shortest || !path.name.empty()) {
      path.variable = Bind(path.name, VariableKind::kPath, path.range, bare);
    }
  }

  // `{owner: b.id}` moves to `conditions`, where the property can be read as an id.
  template <typename Element>
  void CheckProperties(Element& element, std::vector<Expression>& conditions) {
    std::vector<InlineProperty> kept;
    for (InlineProperty& property : element.properties) {
      CheckExpression(property.value, Place::kInlineProperty);
      RefuseNow(property.value, errors_);
      if (IsId(property.value) && property.name != "id" &&
          variable(element.variable).kind != VariableKind::kEdgeList) {
        Expression own = MakeProperty(Read(element.variable, element.range), property.name);
        conditions.push_back(
            MakeCall(Function::kEqual, AsId(std::move(own)), std::move(property.value)));
      } else {
        kept.push_back(std::move(property));
      }
    }
    element.properties = std::move(kept);
  }

  void RefuseVariablesFrom(VariableId first, const Expression& expression) {
    if (expression.kind == Kind::kVariable && expression.variable >= first) {
      errors_.Report(expression.range, "a variable-length edge's properties can read " +
                                           Quote(expression.name) +
                                           " only if an earlier clause binds it");
    }
    for (const Expression& operand : expression.operands) RefuseVariablesFrom(first, operand);
  }

  void CheckWhere(Clause& clause) {
    if (!clause.where) return;
    CheckExpression(*clause.where, Place::kWhere);
    IsolateNow(*clause.where, errors_);
  }

  void CheckProjection(Clause& clause) {
    if (clause.items.size() > kMaxColumns) {
      errors_.ReportLimit(clause.range, "this clause", "columns", kMaxColumns);
      return;
    }
    if (clause.star) ExpandStar(clause);
    const size_t listed = clause.items.size();
    if (clause.where && (clause.distinct || FindAggregate(clause) != nullptr)) {
      ReadKeysByAlias(*clause.where, clause);
    } else if (clause.where) {
      CarryForWhere(clause);
    }
    for (Item& item : clause.items) {
      CheckExpression(item.expression, Place::kItem);
      RefuseNow(item.expression, errors_);
    }
    CheckGrouping(clause.items, errors_);
    if (errors_.any()) return;

    scope_.clear();
    for (Item& item : clause.items) {
      const Expression& source = item.expression;
      if (Lookup(item.name) != kNoVariable) {
        errors_.Report(source.range, "two columns are named " + Quote(item.name) + "; use AS");
      }
      const VariableKind kind =
          source.kind == Kind::kVariable ? variable(source.variable).kind : VariableKind::kOther;
      item.variable = Declare(item.name, kind, source.range);
    }
    CheckWhere(clause);
    scope_.resize(std::min(scope_.size(), listed));
  }

  // As in Cypher, by name and before the listed items, which take precedence.
  void ExpandStar(Clause& clause) {
    if (scope_.empty() && clause.kind == Clause::Kind::kReturn && subqueries_ == 0) {
      errors_.Report(clause.range, "RETURN * needs a named variable in scope");
    }
    std::vector<Item> items;
    for (const VariableId id : scope_) {
      if (!HasItem(clause, variable(id).name)) items.push_back(Pass(id, clause.range));
    }
    std::ranges::sort(items, {}, &Item::name);
    for (Item& item : clause.items) items.push_back(std::move(item));
    clause.items = std::move(items);
  }

  // The WHERE of a plain WITH may still read what the WITH drops: `WITH a WHERE r IS NULL`.
  void CarryForWhere(Clause& clause) {
    for (const VariableId id : scope_) {
      if (!HasItem(clause, variable(id).name) && Mentions(*clause.where, variable(id).name)) {
        clause.items.push_back(Pass(id, clause.range));
      }
    }
  }

  Clause ImplicitReturn(Range range) const {
    Clause clause{.kind = Clause::Kind::kReturn, .range = range};
    for (const VariableId id : scope_) {
      if (variable(id).kind != VariableKind::kVertex) continue;
      clause.items.push_back({MakeProperty(Read(id, range), "id"), variable(id).name});
    }
    return clause;
  }

  Expression Read(VariableId id, Range range) const {
    return {.kind = Kind::kVariable, .range = range, .name = variable(id).name, .variable = id};
  }
  Item Pass(VariableId id, Range range) const { return {Read(id, range), variable(id).name}; }

  void CheckExpression(Expression& expression, Place place) {
    if (errors_.any()) return;
    switch (expression.kind) {
      case Kind::kVariable:
        expression.variable = Lookup(expression.name);
        if (expression.variable == kNoVariable) ReportUnknown(expression);
        return;
      case Kind::kParameter:
        query_.parameters.push_back(expression.name);
        return;
      case Kind::kExists:
      case Kind::kCount:
        CheckSubquery(expression, place);
        return;
      case Kind::kAggregate:
        if (place != Place::kItem) {
          errors_.Report(expression.range,
                         place == Place::kInsideAggregate
                             ? "aggregates cannot nest; name the inner one in a WITH"
                             : "an aggregate stands only among the items of WITH or RETURN, as in: "
                               "WITH a, count(*) AS n WHERE n > 1");
        }
        place = Place::kInsideAggregate;
        break;
      default:
        break;
    }
    for (Expression& operand : expression.operands) CheckExpression(operand, place);
    if (IsCall(expression, Function::kMatches)) CountRegex(expression.operands.back());
    CheckOperands(expression, query_.variables, errors_);
    NoteParameterUse(expression);
  }

  void CountRegex(const Expression& regex) {
    regex_bytes_ += kBytesPerRegex + (regex.range.end - regex.range.begin);
    if (regex_bytes_ <= kMaxTotalRegexBytes) return;
    errors_.ReportLimit(regex.range, "the pattern", "regular expression bytes",
                        kMaxTotalRegexBytes);
  }

  void ReportUnknown(const Expression& read) {
    const bool dropped =
        std::ranges::find(query_.variables, read.name, &Variable::name) != query_.variables.end();
    errors_.Report(read.range,
                   dropped ? "the variable " + Quote(read.name) +
                                 " is out of scope: a WITH passes on only what it lists, and a "
                                 "subquery nothing"
                           : "unknown variable " + Quote(read.name));
  }

  void NoteParameterUse(const Expression& call) {
    if (call.kind != Kind::kCall || call.operands.empty()) return;
    const Expression& last = WithoutAsId(call.operands.back());
    if (last.kind == Kind::kParameter) query_.parameter_uses.push_back({last.name, call.function});
  }

  void CheckSubquery(Expression& expression, Place place) {
    if (place == Place::kInlineProperty) {
      errors_.Report(expression.range, "a subquery cannot be an inline property; use WHERE");
    }
    if (++subqueries_ > kMaxSubqueryNesting) {
      errors_.ReportLimit(expression.range, "this subquery", "subquery nesting",
                          kMaxSubqueryNesting);
    }
    const std::vector<VariableId> outer = scope_;
    CheckClauses(expression.subquery, expression.bare);
    scope_ = outer;
    --subqueries_;

    const Clause& last = expression.subquery.back();
    if (last.kind != Clause::Kind::kReturn) return;
    if (FindAggregate(last) != nullptr || (last.distinct && expression.kind == Kind::kCount)) {
      errors_.Report(last.range,
                     "DISTINCT and aggregates are not supported in a subquery's RETURN; use "
                     "OPTIONAL MATCH and count(DISTINCT x) outside it");
    }
    expression.subquery.pop_back();
  }

  Query& query_;
  Errors& errors_;
  std::vector<VariableId> scope_;  // The named variables, in the order of their declaration.
  size_t clauses_ = 0;
  size_t regex_bytes_ = 0;
  int subqueries_ = 0;  // Around the place being checked.
};

}  // namespace

void Check(Query& query, Errors& errors) { Checker(query, errors).Run(); }

}  // namespace graphsub::syntax
