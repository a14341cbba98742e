#pragma once

// The labels, edge types and property names that some vertex or edge has.

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/graph/graph.h"

namespace graphsub::core {

enum class NameKind : uint8_t { kLabel, kType, kProperty };

bool IsInUse(const Graph& graph, NameKind kind, std::string_view name);

// The first `most`, sorted.
std::vector<std::string> NamesInUse(const Graph& graph, NameKind kind, size_t most);

}  // namespace graphsub::core
