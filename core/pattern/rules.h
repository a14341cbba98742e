#pragma once

// The checks that need names resolved, but no scope. Each reports what it finds.

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/pattern/error.h"
#include "core/pattern/scope.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

// The size limits of one MATCH, and the shape of its shortestPath.
void CheckMatchShape(const Clause& match, Errors& errors);

// Outside its aggregates, an item that has some may read only what the other items group by.
void CheckGrouping(const std::vector<Item>& items, const Scope& scope, Errors& errors);

// Refuses a call or a property read that would fail on any data, as far as its operands tell.
void CheckOperands(const Expression& expression, const std::vector<Variable>& variables,
                   Errors& errors);

// Whether it is an edge's time or now(), perhaps moved by a duration().
bool IsTime(const Expression& expression, const std::vector<Variable>& variables);

// Refuses a number or text that `function` would compare with a time, or add to or take from one,
// since that silently matches nothing. The advice names `parameter`, unless that is empty.
absl::Status CheckBesideTime(Function function, const Value& value, const std::string& parameter);

// Refuses what is no count of rows, or no fraction, as `role` asks.
absl::Status CheckAmount(ParameterUse::Role role, const Value& value);

// Such as "a vertex".
const char* Describe(VariableKind kind);

}  // namespace graphsub::syntax
