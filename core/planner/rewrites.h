#pragma once

// A rewrite looks at one relation and the demand on it. If it knows a cheaper relation that meets
// that demand with the same rows, it returns that. It must not apply to its own result for ever.

#include <optional>

#include "core/plan/relation.h"

namespace graphsub::core {

using Rewrite = std::optional<Relation>(const Relation& relation, const Demand& demand,
                                        VariableTable& table);

// From the root down, at each relation for as long as it applies.
void ApplyEverywhere(Rewrite& rewrite, Relation& relation, const Demand& demand,
                     VariableTable& table);

// In simplify.cc.
// Tests each condition as early as it can be: in the first match that binds all it reads.
Rewrite PushFilter;
// Finds consecutive matches together, so that the join may start anywhere in them.
Rewrite MergeMatches;
// Turns a test on every edge of a path into conditions that the join tests edge by edge.
Rewrite UnrollHopTests;

// In traverse.cc.
// Finds shortest paths from distances, instead of among all paths.
Rewrite ShortestByDistance;
// Takes a variable-length link out of its match: into a Reach if only its ends matter, and else
// into a Walk if it is too long to write out.
Rewrite TraverseLongLinks;

// In group_early.cc.
// Aggregates a later match on its own, so that a change to the earlier row leaves its groups be.
Rewrite GroupBeforeJoin;
// Keys a group by a vertex's identity, and reads its properties afterwards.
Rewrite ReadGroupsLate;

// In factorize.cc.
// Lets Factorize sum a part of a match before it is joined with the rest.
Rewrite SumBeforeJoin;
// Counts a branch of a match that nobody reads, and multiplies, instead of listing combinations.
Rewrite Factorize;

}  // namespace graphsub::core
