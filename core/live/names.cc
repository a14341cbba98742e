#include "core/live/names.h"

#include <iterator>
#include <optional>

#include "absl/container/btree_set.h"

namespace graphsub::core {
namespace {

// A type that only a pattern names has a number too.
bool HasEdgesOfType(const Graph& graph, TypeId type) {
  return type != kAnyType && graph.adjacency.statistics(MakeHeading(type, false)).entries > 0;
}

}  // namespace

bool IsInUse(const Graph& graph, NameKind kind, std::string_view name) {
  if (kind == NameKind::kType) {
    return HasEdgesOfType(graph, graph.types.Find(name).value_or(kAnyType));
  }
  const Value text = Value::String(name);
  if (kind == NameKind::kLabel) return graph.vertices.labels().Contains(text);
  return graph.vertices.property_names().Contains(text) ||
         graph.edges.layouts().property_names().Contains(text);
}

std::vector<std::string> NamesInUse(const Graph& graph, NameKind kind, size_t most) {
  absl::btree_set<std::string_view> first;
  const auto offer = [&](const Value& name) {
    first.insert(name.as_string());
    if (first.size() > most) first.erase(std::prev(first.end()));
  };
  if (kind == NameKind::kLabel) {
    graph.vertices.labels().ForEach(offer);
  } else if (kind == NameKind::kProperty) {
    graph.vertices.property_names().ForEach(offer);
    graph.edges.layouts().property_names().ForEach(offer);
  } else {
    for (TypeId type = 0; type < graph.types.limit(); ++type) {
      if (HasEdgesOfType(graph, type)) offer(graph.types.name(type));
    }
  }
  return {first.begin(), first.end()};
}

}  // namespace graphsub::core
