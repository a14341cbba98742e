#pragma once

// The three ways in which Cypher compares values, and a fourth that breaks their ties.

#include <compare>
#include <cstddef>
#include <optional>

#include "core/value/value.h"

namespace graphsub {

// Cypher's `=`, with nothing for null. Vertices and edges are equal by identity.
std::optional<bool> Equals(const Value& a, const Value& b);

// What `<`, `<=`, `>` and `>=` ask, with nothing for null. NaN is unordered among numbers.
std::optional<std::partial_ordering> Compare(const Value& a, const Value& b);

// Cypher's total order, whose ties are the groups of DISTINCT: maps, vertices, edges, lists, paths,
// times, dates, durations, strings, booleans, numbers, NaN, null. 1 ties with 1.0. Vertices go by
// id and edges by (src, type, dst, id); paths by length, then their vertices, then their edges.
std::weak_ordering Order(const Value& a, const Value& b);

// Refines Order, and ties only where operator== holds. An integer comes before an equal float.
std::strong_ordering StrictOrder(const Value& a, const Value& b);

// Equal for values that tie in Order. Differs between processes.
size_t GroupHash(const Value& value);

}  // namespace graphsub
