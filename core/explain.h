#pragma once

#include "core/dataflow/stage.h"
#include "core/engine.h"
#include "core/graph/graph.h"
#include "core/plan/plan.h"

namespace graphsub::core {

// `last` runs the plan's last operator.
Explanation Explain(const Plan& plan, Stage& last, const Graph& graph);

}  // namespace graphsub::core
