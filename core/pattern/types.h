#pragma once

// What the text alone tells about a checked expression's value.

#include <optional>
#include <vector>

#include "core/pattern/syntax.h"
#include "core/value/function_registry.h"

namespace graphsub::syntax {

// The types that it can have when it is not null. All of them for a stored property.
TypeSet TypesOf(const Expression& expression, const std::vector<Variable>& variables);
TypeSet TypesOf(VariableKind kind);

// The value of a small expression of literals; nothing for any other. Null if it fails.
std::optional<Value> ConstantValue(const Expression& expression);

}  // namespace graphsub::syntax
