#include "tests/support/reference.h"

#include <algorithm>
#include <cstddef>
#include <set>
#include <utility>

#include "core/value/functions.h"
#include "tests/support/reference_aggregate.h"

namespace graphsub::test {
namespace {

using syntax::Clause;
using syntax::EdgePattern;
using syntax::Expression;
using syntax::PathPattern;
using syntax::VariableId;
using syntax::VertexPattern;

// A value for each variable. One that is bound to null differs from one that is not yet bound.
using Bindings = std::vector<std::optional<Value>>;
using Table = std::vector<Bindings>;

struct GroupLess {
  bool operator()(const Value& a, const Value& b) const { return std::is_lt(Order(a, b)); }
};

bool Same(const Value& a, const Value& b) { return Equals(a, b) == true; }

bool AllDifferent(const std::vector<Value>& values) {
  return std::set<Value, GroupLess>(values.begin(), values.end()).size() == values.size();
}

bool Has(const Expression& expression, Expression::Kind kind) {
  return expression.kind == kind || std::ranges::any_of(expression.operands, [&](const auto& part) {
           return Has(part, kind);
         });
}

std::vector<VariableId> VariablesOf(const Clause& match) {
  std::vector<VariableId> variables;
  for (const PathPattern& path : match.paths) {
    if (path.variable != syntax::kNoVariable) variables.push_back(path.variable);
    for (const VertexPattern& vertex : path.vertices) variables.push_back(vertex.variable);
    for (const EdgePattern& edge : path.edges) variables.push_back(edge.variable);
  }
  return variables;
}

// Of the matches that differ only in `path`, the least; never a round trip.
Table KeepShortest(const Clause& match, const PathPattern& path, const Table& matches) {
  std::map<Value, Bindings, GroupLess> best;
  for (const Bindings& row : matches) {
    const Row elements = row[path.variable]->as_list();
    if (elements.size() > 1 && Same(elements.front(), elements.back())) continue;
    std::vector<Value> key;
    for (const VariableId id : VariablesOf(match)) {
      if (id != path.variable && id != path.edges.front().variable) key.push_back(*row[id]);
    }
    Bindings& kept = best.try_emplace(Value::List(key), row).first->second;
    if (GroupLess()(*row[path.variable], *kept[path.variable])) kept = row;
  }
  Table shortest;
  for (const auto& [key, row] : best) shortest.push_back(row);
  return shortest;
}

}  // namespace

// Clauses and expressions.
class Reference::Evaluation {
 public:
  Evaluation(const Reference& graph, const syntax::Query& query, const Parameters& parameters,
             int64_t steps)
      : graph_(graph), query_(query), parameters_(parameters), steps_(steps) {}

  Table Run(const std::vector<Clause>& clauses, const Bindings& input) {
    Table table = {input};
    for (const Clause& clause : clauses) {
      table = clause.paths.empty() ? Project(clause, table) : Match(clause, table);
    }
    return table;
  }

  // `group` holds the rows that aggregates range over.
  Value Evaluate(const Expression& expression, const Bindings& row, const Table& group = {}) {
    std::vector<Value> values;
    switch (expression.kind) {
      case Expression::Kind::kLiteral:
        return expression.literal;
      case Expression::Kind::kParameter:
        return parameters_.at(expression.name);
      case Expression::Kind::kVariable:
        return row[expression.variable].value();
      case Expression::Kind::kNow:
        return graph_.clock_;
      case Expression::Kind::kExists:
        return Value::Bool(!Run(expression.subquery, row).empty());
      case Expression::Kind::kCount:
        return Value::Int(std::ssize(Run(expression.subquery, row)));
      case Expression::Kind::kProperty:
        return ReadProperty(Evaluate(expression.operands[0], row, group),
                            Value::String(expression.name))
            .value_or(Value());
      case Expression::Kind::kAggregate:
        if (expression.operands.empty()) return Value::Int(std::ssize(group));
        for (const Bindings& each : group) values.push_back(Evaluate(expression.operands[0], each));
        return ReferenceAggregate(expression.aggregate, expression.distinct, values);
      case Expression::Kind::kCall:
        break;
    }
    for (const Expression& part : expression.operands) values.push_back(Evaluate(part, row, group));
    return functions_.Call(expression.function, values).value_or(Value());
  }

  bool Passes(const Clause& clause, const Bindings& row) {
    return !clause.where || Evaluate(*clause.where, row).is_true();
  }

  bool IsVisible(const EdgeValue& edge) const {
    return !query_.window || edge.time.is_null() ||
           edge.time.as_micros() > graph_.clock_.as_micros() - *query_.window;
  }

  bool Step() { return --steps_ >= 0; }
  bool exhausted() const { return steps_ < 0; }

 private:
  Table Match(const Clause& clause, const Table& input);

  Table Project(const Clause& clause, const Table& input) {
    std::vector<const Expression*> keys;
    for (const syntax::Item& item : clause.items) {
      if (!Has(item.expression, Expression::Kind::kAggregate)) keys.push_back(&item.expression);
    }
    const bool aggregates = keys.size() < clause.items.size();
    const Bindings unbound(query_.variables.size());

    Table output;
    const auto emit = [&](const Bindings& row, const Table& group) {
      Bindings projected = unbound;
      for (const syntax::Item& item : clause.items) {
        projected[item.variable] = Evaluate(item.expression, row, group);
      }
      if (Passes(clause, projected)) output.push_back(std::move(projected));
    };
    if (aggregates && keys.empty()) {
      emit(unbound, input);
    } else if (aggregates || clause.distinct) {
      for (const auto& [key, group] : Group(keys, input)) emit(group.front(), group);
    } else {
      for (const Bindings& row : input) emit(row, {});
    }
    return output;
  }

  // Each group starts with the row whose key is least in StrictOrder.
  std::map<Value, Table, GroupLess> Group(const std::vector<const Expression*>& keys,
                                          const Table& input) {
    std::multimap<Value, const Bindings*, StrictLess> sorted;
    for (const Bindings& row : input) {
      std::vector<Value> values;
      values.reserve(keys.size());
      for (const Expression* key : keys) values.push_back(Evaluate(*key, row));
      sorted.emplace(Value::List(std::move(values)), &row);
    }
    std::map<Value, Table, GroupLess> groups;
    for (const auto& [key, row] : sorted) groups[key].push_back(*row);
    return groups;
  }

  const Reference& graph_;
  const syntax::Query& query_;
  const Parameters& parameters_;
  int64_t steps_;
  Functions functions_;
};

// The matches of one MATCH for one row: tries every walk along each path, from left to right.
class Reference::Search {
 public:
  Search(const Reference& graph, Evaluation& evaluation, const Clause& match, Bindings row)
      : graph_(graph),
        evaluation_(evaluation),
        match_(match),
        row_(std::move(row)),
        walks_(match.paths.size()) {}

  Table Run() && {
    StartPath(0);
    for (const PathPattern& path : match_.paths) {
      if (path.shortest) return KeepShortest(match_, path, matches_);
    }
    return std::move(matches_);
  }

 private:
  // Calls `next` with the variable bound to `value`, unless it is bound to something else.
  void Bind(VariableId variable, const Value& value, const std::function<void()>& next) {
    if (!row_[variable]) {
      row_[variable] = value;
      next();
      row_[variable].reset();
    } else if (Same(*row_[variable], value)) {
      next();
    }
  }

  void StartPath(size_t path) {
    if (path == match_.paths.size()) {
      if (FitsMode() && HasAllProperties() && evaluation_.Passes(match_, row_)) {
        matches_.push_back(row_);
      }
      return;
    }
    for (const auto& [id, vertex] : graph_.vertices_) {
      walks_[path] = {vertex.value};
      Arrive(path, 0);
    }
  }

  // The walk's last vertex is to be the path's vertex number `index`.
  void Arrive(size_t path, size_t index) {
    const PathPattern& pattern = match_.paths[path];
    const VertexPattern& wanted = pattern.vertices[index];
    const Value vertex = walks_[path].back();
    const Row labels = vertex.as_vertex().labels.as_list();
    for (const std::string& label : wanted.labels) {
      if (std::ranges::find(labels, Value::String(label)) == labels.end()) return;
    }
    if (!evaluation_.Step() || !HasProperties(vertex, wanted.properties, false)) return;
    Bind(wanted.variable, vertex, [&] {
      if (index < pattern.edges.size()) {
        Follow(path, index, {});
      } else if (pattern.variable == syntax::kNoVariable) {
        StartPath(path + 1);
      } else {
        Bind(pattern.variable, Value::Path(walks_[path]), [&] { StartPath(path + 1); });
      }
    });
  }

  // `taken` are the edges that the path's edge number `index` stands for so far.
  void Follow(size_t path, size_t index, std::vector<Value> taken) {
    const EdgePattern& wanted = match_.paths[path].edges[index];
    const syntax::Hops hops = wanted.hops.value_or(syntax::Hops());
    if (std::ssize(taken) >= hops.min) {
      Bind(wanted.variable, wanted.hops ? Value::List(taken) : taken.front(),
           [&] { Arrive(path, index + 1); });
    }
    if (std::ssize(taken) == hops.max) return;

    std::vector<Value>& walk = walks_[path];
    const Value here = walk.back().as_vertex().id;
    if (!taken.empty()) inner_vertices_.push_back(walk.back());
    for (const Value& edge : graph_.vertices_.at(here).edges) {
      if (!evaluation_.Step() || !CanFollow(wanted, edge, here)) continue;
      const Value& there = edge.as_edge().src == here ? edge.as_edge().dst : edge.as_edge().src;
      walk.insert(walk.end(), {edge, graph_.vertices_.at(there).value});
      taken.push_back(edge);
      Follow(path, index, taken);
      taken.pop_back();
      walk.resize(walk.size() - 2);
    }
    if (!taken.empty()) inner_vertices_.pop_back();
  }

  bool CanFollow(const EdgePattern& wanted, const Value& value, const Value& from) {
    const EdgeValue& edge = value.as_edge();
    if (wanted.direction == syntax::Direction::kForward && edge.src != from) return false;
    if (wanted.direction == syntax::Direction::kBackward && edge.dst != from) return false;
    if (!wanted.types.empty() && std::ranges::count(wanted.types, edge.type.as_string()) == 0) {
      return false;
    }
    return evaluation_.IsVisible(edge) && HasProperties(value, wanted.properties, false);
  }

  // Properties that read variables are tested only once the match is `whole`.
  bool HasProperties(const Value& element, const std::vector<syntax::InlineProperty>& properties,
                     bool whole) {
    return std::ranges::all_of(properties, [&](const syntax::InlineProperty& property) {
      return (!whole && Has(property.value, Expression::Kind::kVariable)) ||
             Same(ReadProperty(element, Value::String(property.name)).value(),
                  evaluation_.Evaluate(property.value, row_));
    });
  }

  bool HasAllProperties() {
    for (const PathPattern& path : match_.paths) {
      for (const VertexPattern& vertex : path.vertices) {
        if (!HasProperties(*row_[vertex.variable], vertex.properties, true)) return false;
      }
      for (const EdgePattern& edge : path.edges) {
        const Value& bound = *row_[edge.variable];
        for (const Value& each : edge.hops ? bound.as_list() : Row(&bound, 1)) {
          if (!HasProperties(each, edge.properties, true)) return false;
        }
      }
    }
    return true;
  }

  bool FitsMode() const {
    if (match_.mode == syntax::MatchMode::kRepeatableElements) return true;
    std::vector<Value> edges;
    for (const std::vector<Value>& walk : walks_) {
      for (size_t i = 1; i < walk.size(); i += 2) edges.push_back(walk[i]);
    }
    if (!AllDifferent(edges)) return false;
    if (match_.mode == syntax::MatchMode::kDifferentEdges) return true;
    std::vector<Value> vertices = inner_vertices_;
    std::set<VariableId> counted;
    for (const PathPattern& path : match_.paths) {
      for (const VertexPattern& vertex : path.vertices) {
        if (counted.insert(vertex.variable).second) vertices.push_back(*row_[vertex.variable]);
      }
    }
    return AllDifferent(vertices);
  }

  const Reference& graph_;
  Evaluation& evaluation_;
  const Clause& match_;
  Bindings row_;
  std::vector<std::vector<Value>> walks_;  // For each path, its vertices and edges in turn.
  std::vector<Value> inner_vertices_;      // Those inside variable-length edges.
  Table matches_;
};

Table Reference::Evaluation::Match(const Clause& clause, const Table& input) {
  Table output;
  for (const Bindings& row : input) {
    if (!Step()) break;
    const Table matches = Search(graph_, *this, clause, row).Run();
    output.insert(output.end(), matches.begin(), matches.end());
    if (!matches.empty() || clause.kind != Clause::Kind::kOptionalMatch) continue;
    Bindings& padded = output.emplace_back(row);
    for (const VariableId id : VariablesOf(clause)) padded[id] = padded[id].value_or(Value());
  }
  return exhausted() ? Table() : output;
}

Reference::Reference(const ReferenceGraph& graph)
    : clock_(graph.clock() ? Value::Time(*graph.clock()) : Value()) {
  for (const Value& vertex : graph.Vertices()) vertices_[vertex.as_vertex().id].value = vertex;
  for (const Value& edge : graph.Edges()) {
    const EdgeValue& ends = edge.as_edge();
    vertices_.at(ends.src).edges.push_back(edge);
    if (ends.dst != ends.src) vertices_.at(ends.dst).edges.push_back(edge);
  }
}

std::optional<Rows> Reference::Evaluate(const syntax::Query& query, const Parameters& parameters,
                                        int64_t steps) const {
  Evaluation evaluation(*this, query, parameters, steps);
  const Table table = evaluation.Run(query.clauses, Bindings(query.variables.size()));
  if (evaluation.exhausted()) return std::nullopt;
  Rows rows;
  for (const Bindings& bindings : table) {
    std::vector<Value> row;
    for (const syntax::Item& item : query.clauses.back().items) {
      row.push_back(*bindings[item.variable]);
    }
    AddRow(Value::List(std::move(row)), 1, rows);
  }
  return rows;
}

void AddRow(const Value& row, int64_t count, Rows& rows) {
  const auto entry = rows.try_emplace(row, 0).first;
  entry->second += count;
  if (entry->second == 0) rows.erase(entry);
}

Rows Difference(const Rows& before, const Rows& after) {
  Rows difference = after;
  for (const auto& [row, count] : before) AddRow(row, -count, difference);
  return difference;
}

}  // namespace graphsub::test
