#pragma once

#include <vector>

#include "core/value/functions.h"
#include "core/value/value.h"

namespace graphsub::test {

// An aggregate of `values`, computed at once and without Accumulator. Null where it fails.
Value ReferenceAggregate(Aggregate aggregate, bool distinct, std::vector<Value> values,
                         const Value& fraction = {});

}  // namespace graphsub::test
