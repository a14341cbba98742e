#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/plan/graph_pattern.h"
#include "core/plan/lowering.h"

namespace graphsub::core {

// What one operator finds in the graph. It points to its parts.
struct MatchRequest {
  const GraphPattern& pattern;  // It unrolls.
  std::span<const Expression> conditions;
  std::span<const WantedColumn> outputs;
  bool seeded = false;             // Whether it extends the rows of an input.
  std::vector<VariableId> seeds;   // The vertices that those rows bind.
  std::optional<size_t> selected;  // The output of which readers want only some values.
};

// Adds to the lowering's plan one shape for each combination of lengths that can match at all.
void BuildShapes(const MatchRequest& request, Lowering& lowering);

}  // namespace graphsub::core
