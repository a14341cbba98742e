#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/value/value.h"

namespace graphsub {

// As a Cypher literal; a vertex, edge or path as the pattern that describes it. Control
// characters are escaped.
std::string FormatValue(const Value& value);

// A label, type or property name, in backticks if it needs them.
std::string FormatName(std::string_view name);

// What toString() gives. Nothing for null, a list, a map, a vertex, an edge or a path.
std::optional<std::string> ScalarToString(const Value& value);

}  // namespace graphsub
