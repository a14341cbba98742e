#pragma once

#include <span>

#include "core/dataflow/stage.h"
#include "core/engine.h"
#include "core/plan/plan.h"

namespace graphsub::core {

// `stages` run the plan's operators.
Explanation Explain(const Plan& plan, std::span<Stage* const> stages);

}  // namespace graphsub::core
