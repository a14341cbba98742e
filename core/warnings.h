#pragma once

// The warnings that take the data to see: why a pattern that was accepted may never match.

#include <string>
#include <vector>

#include "core/expression/meter.h"
#include "core/graph/graph.h"
#include "core/plan/plan.h"

namespace graphsub::core {

std::string WarnOfClash(Clash clash);

// Those of the pattern's text, and one for each name in it that the graph does not have.
std::vector<std::string> WarningsFor(const Plan& plan, const Graph& graph);

}  // namespace graphsub::core
