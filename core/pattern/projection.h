#pragma once

// Spells out what a WITH or a RETURN leaves unsaid, before its names are resolved.
//
// Its sort keys and its WHERE may read both its items and what it drops. Afterwards they read only
// items, some of them hidden. What has to be computed from the items, such as the key of
// `RETURN count(*) AS n ORDER BY -n`, moves to a second clause.

#include <optional>

#include "core/pattern/rewrite.h"
#include "core/pattern/scope.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

bool HasAggregate(const Clause& clause);

// Turns `*` into items: as in Cypher, by name and before the listed ones, which take precedence.
void ExpandStar(const Scope& scope, Clause& clause);

// Returns the second clause, if one is needed. It must be prepared in its turn.
std::optional<Clause> PrepareProjection(const Scope& scope, Clause& clause, NameMaker& names);

// The RETURN of a pattern that has none: the id of each vertex in scope.
Clause ImplicitReturn(const Scope& scope, Range range);

}  // namespace graphsub::syntax
