#pragma once

#include <vector>

#include "core/expression/expr.h"
#include "core/plan/shape.h"

namespace graphsub::core {

// Completes a shape that has its vertices, edges, seeds and outputs. It sorts the conditions into
// anchors and filters, and works out what the shape reads, its lookups and its guards.
void AnalyzeShape(std::vector<Expr> conditions, Shape& shape);

// The elements that the expression reads, with the seed row as kSeedBit.
Part NeedsOf(const Expr& expr);
// Adds the ends of its edges.
Part WithEnds(Part part, const Shape& shape);

}  // namespace graphsub::core
