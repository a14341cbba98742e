#pragma once

#include "core/pattern/syntax.h"
#include "core/plan/plan.h"

namespace graphsub::core {

// Plans a checked pattern, clause by clause. Every checked pattern has a plan. Thread-safe.
Plan MakePlan(syntax::Query query);

}  // namespace graphsub::core
