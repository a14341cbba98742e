#pragma once

#include <optional>

#include "core/value/value.h"
#include "graphsub/v1/graphsub.pb.h"

namespace graphsub::server {

// The years 0 to 9999, which RFC 3339 can write.
inline constexpr Micros kEarliestTime = -62'167'219'200'000'000;
inline constexpr Micros kLatestTime = 253'402'300'799'999'999;

// Each gives nothing for a value that is unfit for its use. Null is fit for both.
std::optional<Value> PropertyFromMessage(const v1::Value& message);
std::optional<Value> ParameterFromMessage(const v1::Value& message);

v1::Value ToMessage(const Value& value);

}  // namespace graphsub::server
