#pragma once

// The engine follows the clock in one form only: `now() op bound`, as an ANDed part of a WHERE.
// Rows then wait in the order of their bounds, and a tick visits only those that it passes.
//
// Any comparison that flips just once as time passes can be put in that form. Where the clock is
// only moved by fixed durations, algebra finds the bound. Otherwise, as in
// `date(e.time) < date() - duration('P1M')`, the bound is a loop that finds the moment of the flip
// by bisection. A comparison that stands anywhere else becomes a subquery with such a WHERE.
//
// These functions rewrite checked expressions.

#include "core/pattern/error.h"
#include "core/pattern/scope.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

// Whether now() stands in it, outside its subqueries.
bool ReadsClock(const Expression& expression);

// Rewrites each comparison with the clock in a WHERE, and reports any other use of it.
void IsolateClock(Expression& where, Scope& scope, Errors& errors);
// Rewrites each comparison with the clock in a value. Other uses stay.
void WrapClockComparisons(Expression& expression, Scope& scope, Errors& errors);
// Reports any now() in `expression`.
void RefuseClock(const Expression& expression, Errors& errors);

}  // namespace graphsub::syntax
