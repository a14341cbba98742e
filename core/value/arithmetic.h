#pragma once

// Cypher's arithmetic on values that are not null. Each gives nothing for a wrong type, a
// division by zero, or an overflow, also one of floats.

#include <optional>

#include "core/value/value.h"

namespace graphsub::arithmetic {

std::optional<Value> Add(const Value& a, const Value& b);  // Also joins strings and lists.
std::optional<Value> Subtract(const Value& a, const Value& b);
std::optional<Value> Multiply(const Value& a, const Value& b);
std::optional<Value> Divide(const Value& a, const Value& b);
std::optional<Value> Modulo(const Value& a, const Value& b);
std::optional<Value> Power(const Value& a, const Value& b);
std::optional<Value> Negate(const Value& value);
std::optional<Value> Abs(const Value& value);

}  // namespace graphsub::arithmetic
