// Functions of times, dates and durations.

#include <array>

#include "core/value/arithmetic.h"
#include "core/value/calendar.h"
#include "core/value/function_registry.h"
#include "core/value/temporal.h"
#include "core/value/zone.h"

namespace graphsub {
namespace {

using Type = Value::Type;

CallResult OrFailure(const absl::StatusOr<Value>& value) {
  return value.ok() ? CallResult(*value) : std::nullopt;
}

CallResult MakeTime(Row in) {
  if (in[0].type() == Type::kString) return OrFailure(ParseIsoZonedTime(in[0].as_string()));
  if (in[0].type() == Type::kMap) return TimeFromFields(in[0].as_map());
  return in[0].type() == Type::kDate ? Value::Time(in[0].as_micros()) : in[0];
}

CallResult MakeLocalTime(Row in) {
  const CallResult time = MakeTime(in);
  return time && !time->is_null() ? Value::Time(ToLocal(*time)) : time;
}

CallResult DateOfResult(const CallResult& time) {
  return time && !time->is_null() ? DateOf(*time) : time;
}

CallResult MakeDate(Row in) {
  if (in[0].type() == Type::kString) return OrFailure(ParseIsoDate(in[0].as_string()));
  return DateOfResult(MakeTime(in));
}

CallResult MakeDuration(Row in) {
  if (in[0].type() == Type::kString) return OrFailure(ParseIsoPeriod(in[0].as_string()));
  return in[0].type() == Type::kMap ? DurationFromFields(in[0].as_map()) : in[0];
}

CallResult FromEpochMicros(__int128_t micros) {
  if (micros != static_cast<Micros>(micros) || !IsWritableTime(static_cast<Micros>(micros)))
    return std::nullopt;
  return Value::Time(static_cast<Micros>(micros));
}
CallResult FromEpoch(Row in) {
  return FromEpochMicros(__int128_t{in[0].as_int()} * kSecond + in[1].as_int() / 1000);
}
CallResult FromEpochMillis(Row in) {
  return FromEpochMicros(__int128_t{in[0].as_int()} * kMillisecond);
}

CallResult TruncateToTime(Row in) {
  return Truncate(in[1], in[0].as_string(), in.size() > 2 ? in[2].as_map() : Properties());
}
CallResult TruncateToDate(Row in) { return DateOfResult(TruncateToTime(in)); }

CallResult TruncateToLocalTime(Row in) {
  const CallResult time = TruncateToTime(in);
  return time ? MakeLocalTime({&*time, 1}) : time;
}

// A date takes the zone of the time that it is measured against.
Value BesideTime(const Value& value, const Value& other) {
  return value.type() == Type::kDate ? FromLocal(value.as_micros(), other.as_zone()) : value;
}

// How far the clocks in the first argument's zone move between the two.
Micros LocalSpan(const Value& from, const Value& to) {
  return ToLocal(InZone(to.as_micros(), from.as_zone())) - ToLocal(from);
}

CallResult InSeconds(Row in) {
  return Value::Duration(BesideTime(in[1], in[0]).as_micros() -
                         BesideTime(in[0], in[1]).as_micros());
}

CallResult InDays(Row in) {
  return Value::Duration(LocalSpan(BesideTime(in[0], in[1]), BesideTime(in[1], in[0])) / kDay *
                         kDay);
}

CallResult InMonths(Row in) {
  const Value from = BesideTime(in[0], in[1]);
  const Micros to = ToLocal(from) + LocalSpan(from, BesideTime(in[1], in[0]));
  return Value::Period(MonthsBetween(ToLocal(from), to), 0);
}

CallResult Between(Row in) {
  const Value months = *InMonths(in);
  const CallResult reached = arithmetic::Add(BesideTime(in[0], in[1]), months);
  if (!reached) return std::nullopt;
  return Value::Period(months.as_months(),
                       BesideTime(in[1], in[0]).as_micros() - reached->as_micros());
}

}  // namespace

std::span<const FunctionEntry> TimeFunctions() {
  // clang-format off
  static constexpr auto kTable = std::to_array<FunctionEntry>({
      {"datetime(STRING|MAP|TIME|DATE) -> TIME", MakeTime,
       "A time, from ISO 8601 or from fields. Without an argument, the clock.",
       {.constant = Function::kDatetime}},
      {"localdatetime(STRING|MAP|TIME|DATE) -> TIME", MakeLocalTime,
       "The time in UTC with the same date and hour. Without an argument, the clock."},
      {"date(STRING|MAP|TIME|DATE) -> DATE", MakeDate,
       "A date, from ISO 8601, fields or a time. Without an argument, the clock's.",
       {.constant = Function::kDate}},
      {"duration(STRING|MAP|DURATION) -> DURATION", MakeDuration,
       "A duration, from ISO 8601 or from amounts of units.", {.constant = Function::kDuration}},
      {"datetime.fromEpoch(INTEGER, INTEGER) -> TIME", FromEpoch,
       "From seconds and nanoseconds since 1970."},
      {"datetime.fromEpochMillis(INTEGER) -> TIME", FromEpochMillis,
       "From milliseconds since 1970."},
      {"datetime.truncate(STRING, TIME|DATE, MAP?) -> TIME", TruncateToTime,
       "The start of its `'hour'`, `'week'` or other unit, with the map's fields then set."},
      {"localdatetime.truncate(STRING, TIME|DATE, MAP?) -> TIME", TruncateToLocalTime,
       "The same, as `localdatetime` gives it."},
      {"date.truncate(STRING, TIME|DATE, MAP?) -> DATE", TruncateToDate, "The same, as a date."},
      {"duration.between(TIME|DATE, TIME|DATE) -> DURATION", Between,
       "The whole months from the first to the second, and the rest."},
      {"duration.inMonths(TIME|DATE, TIME|DATE) -> DURATION", InMonths, "Only the whole months."},
      {"duration.inDays(TIME|DATE, TIME|DATE) -> DURATION", InDays,
       "The whole days, without months."},
      {"duration.inSeconds(TIME|DATE, TIME|DATE) -> DURATION", InSeconds,
       "The exact length, without months."},
  });
  // clang-format on
  return kTable;
}

}  // namespace graphsub
