#pragma once

#include "core/pattern/error.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

// Resolves the names of a freshly parsed query and establishes what parse.h promises, or else
// reports an error.
void Check(Query& query, Errors& errors);

}  // namespace graphsub::syntax
