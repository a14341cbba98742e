#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/value/functions.h"
#include "core/value/value.h"

namespace graphsub {

// One aggregate of a multiset that changes. The result depends only on what the multiset holds,
// never on its history: among values that tie, such as 1 and 1.0, the least in StrictOrder stands
// for all. Not thread-safe.
class Accumulator {
 public:
  virtual ~Accumulator() = default;

  // Adds `count` copies, or takes them away if it is negative, in O(log n). Ignores null. A value
  // may be taken before it is added, as long as Result is not called in between.
  virtual void Add(const Value& value, int64_t count) = 0;

  // Nothing if the aggregate fails on this data: overflow, a wrong type, too large a list.
  virtual std::optional<Value> Result() const = 0;

  // Only of a sum without DISTINCT: appends a few values that, added to another sum, change it
  // exactly as all the values added here would. Appends nothing if there are none.
  virtual void AppendSummands(std::vector<Value>& summands) const;
};

// For count(*), add any value that is not null. `parameter` is the fraction of a percentile.
std::unique_ptr<Accumulator> MakeAccumulator(Aggregate aggregate, bool distinct,
                                             const Value& parameter = {});

}  // namespace graphsub
