#pragma once

#include <span>
#include <vector>

#include "core/pattern/syntax.h"
#include "core/plan/lowering.h"
#include "core/plan/shape.h"

namespace graphsub::core {

// Consecutive MATCH clauses, to be found together.
struct MatchGroup {
  std::span<const syntax::Variable> variables;
  std::span<const syntax::Clause* const> clauses;
  std::span<const Expression> conditions;
  std::span<const Expression> outputs;
  bool seeded = false;            // Whether it extends the rows of an input.
  std::vector<VariableId> seeds;  // The vertices that those rows bind.
  bool last_output_selects = false;
};

// Whether the clauses together stay within a shape's size, and have few enough shapes.
bool FitTogether(std::span<const syntax::Clause* const> clauses);

// One shape for each combination of lengths that can match at all.
std::vector<Shape> BuildShapes(const MatchGroup& group, Lowering& lowering);

}  // namespace graphsub::core
