#pragma once

// The algebra behind bounds: how to get from the value of an expression to that of a key inside it.

#include <optional>
#include <vector>

#include "core/plan/shape.h"

namespace graphsub::core {

// The edges that the expression reads, and the seed row as kSeedElement.
Mask ElementsReadBy(const Expr& expr);

// Whether the expression reads the element, and otherwise only constants. Nobody is charged for
// keeping an index, so a key has no loop and no range().
bool IsKeyOf(const Expr& expr, int element);

// Whether it is the time from its first operand to its second, as far as a duration can equal it.
bool IsTimeBetween(const Expr& expr);

// Appends the moves that undo the operations around the one place at which `expr` reads the
// element, outermost first. Returns what they lead to.
const Expr* Unwrap(const Expr& expr, int element, std::vector<Shape::Bound::Move>& moves);

// Multiplies `expr` out, or its negation, and appends the terms. False unless every term that reads
// the element is a multiple of `key`, which the first such term sets.
bool Expand(const Expr& expr, bool negative, int element, const Expr*& key,
            std::vector<Shape::Bound::Term>& terms);

}  // namespace graphsub::core
