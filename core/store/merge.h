#pragma once

// How a put merges into what is there.

#include <span>
#include <vector>

#include "core/value/value.h"

namespace graphsub::core {

// `changes` are in any order. Null removes, and the last of a name wins.
Properties MergeProperties(const Properties& old, std::span<const Property> changes);

// The names that only one has, or whose values differ.
std::vector<Value> ChangedNames(const Properties& a, const Properties& b);

// A sorted list without repeats; null for no labels.
Value MakeLabels(std::vector<Value> labels);

}  // namespace graphsub::core
