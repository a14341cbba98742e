#pragma once

// A pattern cannot match while some part of it has no match. So only one such part, a guard, is
// put in the trie, and the rest of the pattern sleeps and costs nothing. When the guard finds a
// match, the next one without a match takes over, and after the last the whole pattern wakes.

#include <vector>

#include "core/plan/shape.h"

namespace graphsub::core {

// What edges lead to from `start` without passing through a vertex in `stops`.
Part Reach(const Shape& shape, int start, Mask stops);

// The shape's guards, cheapest first: each edge at a constant, each vertex between constants,
// and each piece that the constants cut the shape into.
std::vector<Part> FindGuards(const Shape& shape);

}  // namespace graphsub::core
