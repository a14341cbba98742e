#pragma once

// Bounds on the values that a pattern computes. Without them a short pattern could double a
// string, or a list of shared lists, until no memory could hold or send it.

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "core/value/value.h"

namespace graphsub {

// A value's size is that of its text, and kBytesPerValue for each item, property and element.
inline constexpr size_t kMaxComputedBytes = size_t{4} << 20;
inline constexpr size_t kBytesPerValue = 8;
// Of lists and maps. Protobuf reads 100 levels of messages, and a map takes three.
inline constexpr int kMaxListDepth = 28;

// Nothing if the result would be too large or too deep.
std::optional<Value> BoundedString(std::string_view text);
std::optional<Value> BoundedList(std::vector<Value> items);
std::optional<Value> BoundedMap(Properties entries);

}  // namespace graphsub
