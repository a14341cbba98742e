#pragma once

// How a put merges into what is there.

#include <span>
#include <vector>

#include "core/value/value.h"

namespace graphsub::core {

// Whether they are sorted by name, with no name twice and no null.
bool AreCanonical(std::span<const Property> properties);

// A put's properties sorted by name, with only the last of each name. Nulls stay.
Properties SortChanges(std::span<const Property> changes);

// `changes` are in any order. Null removes, and the last of a name wins.
Properties MergeProperties(const Properties& old, std::span<const Property> changes);

// The names that only one has, or whose values differ.
std::vector<Value> ChangedNames(const Properties& a, const Properties& b);

// A sorted list without repeats; null for no labels.
Value MakeLabels(std::vector<Value> labels);

}  // namespace graphsub::core
