#pragma once

// Says in words how a shape's edges are found, for `explain`.

#include <string>
#include <vector>

#include "core/plan/shape.h"

namespace graphsub::core {

// A line for each edge, and for the earlier rows, that an index can narrow down at a hub.
std::vector<std::string> DescribeJoins(const Shape& shape);

// A line for each edge that a condition relates to another part of the match, with no index to
// serve it: an update then tests every such edge of a vertex.
std::vector<std::string> ScanWarnings(const Shape& shape);

}  // namespace graphsub::core
