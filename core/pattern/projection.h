#pragma once

// Spells out what a WITH or a RETURN leaves unsaid, before its names are resolved.

#include "core/pattern/scope.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

// The first aggregate among the clause's items, or null.
const Expression* FindAggregate(const Clause& clause);

// Turns `*` into items: as in Cypher, by name and before the listed ones, which take precedence.
void ExpandStar(const Scope& scope, Clause& clause);

// The WHERE of a WITH may read what the WITH drops. This makes it read items instead, and appends
// those that it needs.
void PrepareWhere(const Scope& scope, Clause& with);

// The RETURN of a pattern that has none: the id of each vertex in scope.
Clause ImplicitReturn(const Scope& scope, Range range);

}  // namespace graphsub::syntax
