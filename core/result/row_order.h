#pragma once

#include <cstddef>
#include <span>

#include "core/value/value.h"

namespace graphsub::core {

struct SortColumn {
  size_t column = 0;
  bool descending = false;
};

// ORDER BY. Ties go by the columns from the left, so only equal rows are equivalent. The keys must
// outlive it.
struct RowOrder {
  using is_transparent = void;

  std::span<const SortColumn> keys;

  bool operator()(Row a, Row b) const;
};

}  // namespace graphsub::core
