#pragma once

// Time zones. A named zone is loaded once from the system's database and numbered, so that a time
// carries it inline. Numbers differ between processes and never show. Thread-safe.

#include <optional>
#include <string>
#include <string_view>

#include "core/value/value.h"

namespace graphsub {

// From `Z`, `+01:00`, `-0530` or `Europe/Berlin`. A named zone gets its offset from InZone.
std::optional<Zone> FindZone(std::string_view name);

// Empty for a zone that is only an offset.
std::string_view RegionName(Zone zone);
// `Z`, or such as `+01:00`.
std::string FormatOffset(Zone zone);

// The instant as a time in `zone`.
Value InZone(Micros instant, Zone zone);
// The time at which clocks in `zone` show `local`, which counts from their 1970. Of a repeated
// hour it takes the one at the zone's offset, else the first; a skipped one moves forward.
Value FromLocal(Micros local, Zone zone);
// What the clocks in its zone show at a time, or at the start of a date.
Micros ToLocal(const Value& time);

}  // namespace graphsub
