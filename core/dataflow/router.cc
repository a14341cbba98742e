#include "core/dataflow/router.h"

#include <algorithm>
#include <iterator>

namespace graphsub::core {
namespace {

bool SameKind(const Value& a, const Value& b) {
  return a.type() == b.type() || (a.is_number() && b.is_number());
}

template <typename Map, typename Key>
void RemoveReader(Map& map, const Key& key, Stage* reader) {
  const auto entry = map.find(key);
  entry->second.erase(std::ranges::find(entry->second, reader));
  if (entry->second.empty()) map.erase(entry);
}

}  // namespace

std::vector<Router::Table>::iterator Router::TableFor(const OperatorPlan::Route& route) {
  const auto found = std::ranges::find_if(tables_, [&](const Table& table) {
    return table.route.column == route.column && table.route.property == route.property &&
           table.route.comparison == route.comparison;
  });
  return found != tables_.end() ? found : tables_.insert(tables_.end(), {.route = route});
}

void Router::Add(const OperatorPlan::Route& route, const Value& constant, Stage* reader) {
  Table& table = *TableFor(route);
  (route.comparison == Function::kEqual ? table.equal[{.value = constant}]
                                        : table.ordered[constant])
      .push_back(reader);
}

void Router::Remove(const OperatorPlan::Route& route, const Value& constant, Stage* reader) {
  const auto table = TableFor(route);
  if (route.comparison == Function::kEqual) {
    RemoveReader(table->equal, Term{.value = constant}, reader);
  } else {
    RemoveReader(table->ordered, constant, reader);
  }
  if (table->equal.empty() && table->ordered.empty()) tables_.erase(table);
}

void Router::Route(Row row, absl::FunctionRef<void(Stage*)> deliver) const {
  for (const Table& table : tables_) {
    const Value& cell = row[table.route.column];
    const std::optional<Value> value =
        table.route.property.is_null() ? cell : ReadProperty(cell, table.route.property);
    if (!value) {
      table.ForEachReader(deliver);  // So that each counts the error.
      continue;
    }
    table.Any(*value, [&](const Readers& readers) {
      std::ranges::for_each(readers, deliver);
      return false;
    });
  }
}

bool Router::AnyReader(const Value& value, absl::FunctionRef<bool(Stage*)> test) const {
  return std::ranges::any_of(tables_, [&](const Table& table) {
    return table.Any(value,
                     [&](const Readers& readers) { return std::ranges::any_of(readers, test); });
  });
}

void Router::ForEachReader(absl::FunctionRef<void(Stage*)> visit) const {
  for (const Table& table : tables_) table.ForEachReader(visit);
}

bool Router::Table::Any(const Value& value, absl::FunctionRef<bool(const Readers&)> visit) const {
  if (value.is_null()) return false;
  const auto walk = [&](auto next, const auto& end) {
    for (; next != end && SameKind(next->first, value); ++next) {
      if (visit(next->second)) return true;
    }
    return false;
  };
  switch (route.comparison) {
    case Function::kLess:
      return walk(ordered.upper_bound(value), ordered.end());
    case Function::kLessOrEqual:
      return walk(ordered.lower_bound(value), ordered.end());
    case Function::kGreater:
      return walk(std::reverse_iterator(ordered.lower_bound(value)), ordered.rend());
    case Function::kGreaterOrEqual:
      return walk(std::reverse_iterator(ordered.upper_bound(value)), ordered.rend());
    default: {
      const auto entry = equal.find(Term{.value = value});
      return entry != equal.end() && visit(entry->second);
    }
  }
}

void Router::Table::ForEachReader(absl::FunctionRef<void(Stage*)> visit) const {
  for (const auto& [constant, readers] : equal) std::ranges::for_each(readers, visit);
  for (const auto& [constant, readers] : ordered) std::ranges::for_each(readers, visit);
}

}  // namespace graphsub::core
