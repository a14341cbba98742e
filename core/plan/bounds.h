#pragma once

// Reads a shape's conditions for what an index can serve, in whatever way they are written.
//
// A comparison is solved for each edge that it reads, and for the seed row, by undoing its
// arithmetic from the outside in. `100 * o.cents >= 98 * i.cents` so becomes: to bound `o.cents`,
// take `98 * i.cents` as a least value and divide by 100. Comparisons that only add constants are
// also chained, so that `x.time < y.time < z.time < x.time + d` bounds each time by each other one.
// A selector counts as compared with the least and the greatest value that its readers want.

#include "core/plan/shape.h"

namespace graphsub::core {

// Fills in `keys`, `equalities`, `bounds`, `thresholds` and `keyed` from the filters and outputs.
void FindBounds(Shape& shape);

}  // namespace graphsub::core
