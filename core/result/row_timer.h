#pragma once

#include <optional>
#include <vector>

#include "core/value/value.h"

namespace graphsub {

// A running timer of FOR or HOLD. Plain data.
struct RowTimer {
  std::vector<Value> row;
  bool shown = false;           // Whether the row is in the result: under HOLD, but not under FOR.
  std::optional<Micros> since;  // Nothing while the clock is not set.
};

}  // namespace graphsub
