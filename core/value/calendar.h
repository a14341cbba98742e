#pragma once

// The Gregorian calendar: times, dates and durations to and from their fields. A time is turned
// into what its zone's clocks show, a "local" count of microseconds, where every day has 24 hours.
// Names of fields and units ignore case. Each function gives nothing for what does not exist.

#include <cstdint>
#include <optional>
#include <string_view>

#include "core/value/value.h"

namespace graphsub {

// The local midnight of a day. Weeks are ISO 8601's, which begin on Monday.
std::optional<Micros> CalendarDate(int64_t year, int64_t month, int64_t day);
std::optional<Micros> WeekDate(int64_t year, int64_t week, int64_t day);
std::optional<Micros> OrdinalDate(int64_t year, int64_t day);

// A day that the month reached lacks becomes its last.
Micros AddMonths(Micros local, int64_t months);
// Whole months, rounded toward zero.
int64_t MonthsBetween(Micros from, Micros to);

// The date of a time in its zone.
Value DateOf(const Value& time);

// Such as `hour` of a time or a date.
std::optional<Value> TimeField(const Value& time, std::string_view name);
// `days`, `hours` and the smaller units each give the whole length but for the months.
std::optional<Value> DurationField(const Value& duration, std::string_view name);

// What datetime() and duration() make of a map. Null if a field is.
std::optional<Value> TimeFromFields(const Properties& fields);
std::optional<Value> DurationFromFields(const Properties& fields);

// The start of the `unit` that holds a time or a date, with `fields` then set.
std::optional<Value> Truncate(const Value& time, std::string_view unit, const Properties& fields);

}  // namespace graphsub
