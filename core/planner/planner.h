#pragma once

// From a checked query to the operators that keep its result:
//
//   checked query --translate--> logical plan --rewrite--> logical plan --compile--> physical plan
//
// Planning looks at no graph. The choices that depend on the data, such as the order of a join, are
// made as the matcher runs. Thread-safe.

#include "core/pattern/syntax.h"
#include "core/plan/plan.h"

namespace graphsub::core {

// Every checked query has a plan.
Plan MakePlan(syntax::CheckedQuery query);

}  // namespace graphsub::core
