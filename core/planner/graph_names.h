#pragma once

#include "core/pattern/syntax.h"
#include "core/plan/plan.h"

namespace graphsub::core {

// The labels, edge types and properties that the query expects of the graph. Thread-safe.
MentionedNames NamesIn(const syntax::CheckedQuery& query);

}  // namespace graphsub::core
