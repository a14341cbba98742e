#pragma once

// Between the API's values and the engine's.

#include <cstdint>
#include <optional>

#include "core/value/value.h"
#include "graphsub/v1/graphsub.pb.h"

namespace graphsub::server {

// The years 0 to 9999, which RFC 3339 can write.
inline constexpr Micros kEarliestTime = -62'167'219'200'000'000;
inline constexpr Micros kLatestTime = 253'402'300'799'999'999;

enum class ValueOrigin : uint8_t {
  kClient,
  // A property or a parameter that a server has accepted. If this machine lacks its time zone,
  // only the offset stays.
  kAccepted,
  // A cell of a row that the engine gave, which may be anything.
  kEngine,
};

// Nothing for a value that cannot have that origin. For a client's, kValueRule says what can.
std::optional<Value> ValueFromMessage(const v1::Value& message, ValueOrigin origin);
inline constexpr char kValueRule[] =
    " must be null, a boolean, a number, a string, a duration, a date or a time in the years 0 to "
    "9999 and a known zone, or a list or map of those at most 16 deep";

v1::Value ToMessage(const Value& value);

}  // namespace graphsub::server
