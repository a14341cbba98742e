#include "core/pattern/checker.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/pattern/limits.h"
#include "core/pattern/projection.h"
#include "core/pattern/rewrite.h"
#include "core/pattern/rules.h"
#include "core/pattern/scope.h"

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;

// Where an expression stands, which decides what it may hold.
enum class Place : uint8_t { kWhere, kItem, kInsideAggregate, kInlineProperty };

template <typename T>
void SortUnique(std::vector<T>& items) {
  std::ranges::sort(items);
  items.erase(std::ranges::unique(items).begin(), items.end());
}

class Checker {
 public:
  Checker(Query& query, Errors& errors) : query_(query), errors_(errors) {}

  void Run() {
    CheckClauses(query_.clauses, false);
    if (query_.clauses.back().kind != Clause::Kind::kReturn && !errors_.any()) {
      query_.clauses.push_back(ImplicitReturn(scope_, query_.clauses.back().range));
      CheckProjection(query_.clauses.back());
    }
    SortUnique(query_.parameters);
    SortUnique(query_.parameter_uses);
  }

 private:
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
      vertex.variable = scope_.Bind(vertex.name, VariableKind::kVertex, vertex.range, bare);
      if (i == path.edges.size()) break;
      EdgePattern& edge = path.edges[i];
      const VariableKind kind = edge.hops ? VariableKind::kEdgeList : VariableKind::kEdge;
      edge.variable = scope_.Bind(edge.name, kind, edge.range, bare);
      if (edge.name.empty()) continue;
      if (std::ranges::find(named_edges, edge.variable) != named_edges.end()) {
        errors_.Report(edge.range, "the edge " + Quote(edge.name) + " stands twice in one MATCH");
      }
      named_edges.push_back(edge.variable);
    }
    if (path.shortest || !path.name.empty()) {
      path.variable = scope_.Bind(path.name, VariableKind::kPath, path.range, bare);
    }
  }

  // `{owner: b.id}` moves to `conditions`, where the property can be read as an id.
  template <typename Element>
  void CheckProperties(Element& element, std::vector<Expression>& conditions) {
    std::vector<InlineProperty> kept;
    for (InlineProperty& property : element.properties) {
      CheckExpression(property.value, Place::kInlineProperty);
      RefuseNow(property.value, errors_);
      if (std::is_same_v<Element, EdgePattern> && property.name == "time") {
        CheckOppositeTime(Function::kEqual, property.value);
      }
      if (IsId(property.value) && property.name != "id" &&
          scope_.variable(element.variable).kind != VariableKind::kEdgeList) {
        Expression own = MakeProperty(scope_.Read(element.variable, element.range), property.name);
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
    if (clause.star && clause.kind == Clause::Kind::kReturn && subqueries_ == 0 &&
        scope_.visible().empty()) {
      errors_.Report(clause.range, "RETURN * needs a named variable in scope");
    }
    if (clause.star) ExpandStar(scope_, clause);
    const size_t listed = clause.items.size();
    if (clause.where) PrepareWhere(scope_, clause);
    for (Item& item : clause.items) {
      CheckExpression(item.expression, Place::kItem);
      RefuseNow(item.expression, errors_);
    }
    CheckGrouping(clause.items, errors_);
    if (errors_.any()) return;

    scope_.Reset({});
    for (Item& item : clause.items) {
      const Expression& source = item.expression;
      if (scope_.Lookup(item.name) != kNoVariable) {
        errors_.Report(source.range, "two columns are named " + Quote(item.name) + "; use AS");
      }
      const VariableKind kind = source.kind == Kind::kVariable
                                    ? scope_.variable(source.variable).kind
                                    : VariableKind::kOther;
      item.variable = scope_.Declare(item.name, kind, source.range);
    }
    CheckWhere(clause);
    scope_.Truncate(listed);
  }

  void CheckExpression(Expression& expression, Place place) {
    if (errors_.any()) return;
    switch (expression.kind) {
      case Kind::kVariable:
        expression.variable = scope_.Resolve(expression.name, expression.range);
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
    if (errors_.any() || expression.kind != Kind::kCall || expression.operands.size() != 2) return;
    for (const int side : {0, 1}) {
      if (!IsTime(expression.operands[side], query_.variables)) continue;
      CheckOppositeTime(expression.function, expression.operands[1 - side]);
    }
  }

  void CheckOppositeTime(Function function, const Expression& other) {
    if (other.kind == Kind::kParameter) {
      query_.parameter_uses.push_back({other.name, function, true});
    } else if (other.kind == Kind::kLiteral) {
      const absl::Status status = CheckBesideTime(function, other.literal, "");
      if (!status.ok()) errors_.Report(other.range, std::string(status.message()));
    }
  }

  void CountRegex(const Expression& regex) {
    regex_bytes_ += kBytesPerRegex + (regex.range.end - regex.range.begin);
    if (regex_bytes_ <= kMaxTotalRegexBytes) return;
    errors_.ReportLimit(regex.range, "the pattern", "regular expression bytes",
                        kMaxTotalRegexBytes);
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
    std::vector<VariableId> outer = scope_.visible();
    CheckClauses(expression.subquery, expression.bare);
    scope_.Reset(std::move(outer));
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
  Scope scope_{query_.variables, errors_};
  size_t clauses_ = 0;
  size_t regex_bytes_ = 0;
  int subqueries_ = 0;  // Around the place being checked.
};

}  // namespace

void Check(Query& query, Errors& errors) { Checker(query, errors).Run(); }

}  // namespace graphsub::syntax
