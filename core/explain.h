#pragma once

#include <span>

#include "core/dataflow/stage.h"
#include "core/engine.h"
#include "core/plan/plan.h"

namespace graphsub::core {

// `stages` run the plan's operators. Those in `trial` exist only to be explained, and so do not
// count as users of the trie.
Explanation Explain(const Plan& plan, std::span<Stage* const> stages,
                    std::span<Stage* const> trial);

}  // namespace graphsub::core
