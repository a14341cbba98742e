#pragma once

// Guesses from the text alone at how few rows a part of a plan has. Where a rewrite cuts a match in
// two, the part with fewer rows drives, and the other is looked at only where that one is.

#include <cstdint>
#include <span>

#include "core/plan/relation.h"

namespace graphsub::core {

enum class Selectivity : uint8_t {
  kNone,
  kTested,   // By a label or a range.
  kBound,    // By earlier rows, of which there may be many.
  kByValue,  // A property equals a constant.
  kById,
};

Selectivity SelectivityOf(std::span<const Expression> conditions);
// Of a vertex that these rows bind.
Selectivity SelectivityOf(const Relation& rows);

}  // namespace graphsub::core
