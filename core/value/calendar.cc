#include "core/value/calendar.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/time/civil_time.h"
#include "core/value/arithmetic.h"
#include "core/value/temporal.h"
#include "core/value/zone.h"

namespace graphsub {
namespace {

using Type = Value::Type;
using Day = absl::CivilDay;

int64_t FloorDivide(int64_t a, int64_t b) { return a / b - (a % b < 0 ? 1 : 0); }
Micros TimeOfDay(Micros local) { return local - FloorDivide(local, kDay) * kDay; }
Day DayOf(Micros local) { return Day() + FloorDivide(local, kDay); }
Micros Midnight(Day day) { return (day - Day()) * kDay; }
int DayOfWeek(Day day) { return static_cast<int>(absl::GetWeekday(day)) + 1; }
Day Monday(Day day) { return day - (DayOfWeek(day) - 1); }
// A week belongs to the year of its Thursday.
int64_t WeekYear(Day day) { return (Monday(day) + 3).year(); }
Day FirstWeek(int64_t year) { return Monday(Day(year, 1, 4)); }
Day QuarterStart(Day day) { return Day(day.year(), (day.month() - 1) / 3 * 3 + 1, 1); }

std::string Folded(std::string_view name) { return absl::AsciiStrToLower(std::string(name)); }

std::optional<int64_t> DateField(Day day, std::string_view name) {
  if (name == "year") return day.year();
  if (name == "month") return day.month();
  if (name == "day") return day.day();
  if (name == "dayofweek" || name == "weekday") return DayOfWeek(day);
  if (name == "week") return (day - FirstWeek(WeekYear(day))) / 7 + 1;
  if (name == "weekyear") return WeekYear(day);
  if (name == "quarter") return (day.month() - 1) / 3 + 1;
  if (name == "dayofquarter" || name == "quarterday") return day - QuarterStart(day) + 1;
  if (name == "ordinalday") return absl::GetYearDay(day);
  return std::nullopt;
}

std::optional<int64_t> ClockField(const Value& time, std::string_view name) {
  const Micros of_day = TimeOfDay(ToLocal(time));
  if (name == "hour") return of_day / kHour;
  if (name == "minute") return of_day % kHour / kMinute;
  if (name == "second") return of_day % kMinute / kSecond;
  if (name == "millisecond") return of_day % kSecond / kMillisecond;
  if (name == "microsecond") return of_day % kSecond;
  if (name == "nanosecond") return of_day % kSecond * 1000;
  if (name == "epochseconds") return FloorDivide(time.as_micros(), kSecond);
  if (name == "epochmillis") return FloorDivide(time.as_micros(), kMillisecond);
  if (name == "offsetseconds") return time.as_zone().offset_seconds;
  if (name == "offsetminutes") return time.as_zone().offset_seconds / 60;
  return std::nullopt;
}

// One of the unit with this plural name.
std::optional<Value> UnitLength(std::string_view name) {
  if (name == "years") return Value::Period(12, 0);
  if (name == "quarters") return Value::Period(3, 0);
  if (name == "months") return Value::Period(1, 0);
  if (name == "weeks") return Value::Duration(kWeek);
  if (name == "days") return Value::Duration(kDay);
  if (name == "hours") return Value::Duration(kHour);
  if (name == "minutes") return Value::Duration(kMinute);
  if (name == "seconds") return Value::Duration(kSecond);
  if (name == "milliseconds") return Value::Duration(kMillisecond);
  if (name == "microseconds") return Value::Duration(1);
  return std::nullopt;
}

// Takes fields out of a map. One that is unfit, or left over, makes the whole reading fail.
class FieldReader {
 public:
  explicit FieldReader(const Properties& fields) {
    for (const auto& [name, value] : fields) fields_[Folded(name.as_string())] = value;
  }

  bool succeeded() const { return ok_ && fields_.empty(); }
  bool Has(const std::string& name) const { return fields_.contains(name); }
  void Require(bool condition) { ok_ = ok_ && condition; }

  // Null if it is absent, or of neither type.
  Value Take(const std::string& name, Type type, Type other = Type::kNull) {
    const auto field = fields_.extract(name);
    if (field.empty()) return {};
    Require(field.mapped().type() == type || field.mapped().type() == other);
    return ok_ ? field.mapped() : Value();
  }

  int64_t Number(const std::string& name, int64_t otherwise, int64_t most, int64_t least = 0) {
    const Value value = Take(name, Type::kInt);
    if (value.is_null()) return otherwise;
    Require(value.as_int() >= least && value.as_int() <= most);
    return ok_ ? value.as_int() : otherwise;
  }

 private:
  std::map<std::string, Value> fields_;
  bool ok_ = true;
};

// A field that is left out is that of `base`, or without one the first.
std::optional<Micros> TakeDate(FieldReader& in, std::optional<Day> base) {
  in.Require(base || in.Has("year"));
  const auto take = [&](const std::string& name) {
    return in.Number(name, base ? *DateField(*base, name) : 1, 9999);
  };
  if (in.Has("week") || in.Has("dayofweek")) {
    return WeekDate(in.Number("year", WeekYear(base.value_or(Day())), 9999), take("week"),
                    take("dayofweek"));
  }
  const int64_t year = take("year");
  if (in.Has("ordinalday")) return OrdinalDate(year, take("ordinalday"));
  if (!in.Has("quarter") && !in.Has("dayofquarter"))
    return CalendarDate(year, take("month"), take("day"));
  const Day start(year, take("quarter") * 3 - 2, 1);
  const Day day = start + (take("dayofquarter") - 1);
  in.Require(start.year() == year && QuarterStart(day) == start);
  return Midnight(day);
}

Micros TakeTimeOfDay(FieldReader& in, Micros base) {
  Micros time = in.Number("hour", base / kHour, 23) * kHour;
  time += in.Number("minute", base % kHour / kMinute, 59) * kMinute;
  time += in.Number("second", base % kMinute / kSecond, 59) * kSecond;
  if (!in.Has("millisecond") && !in.Has("microsecond") && !in.Has("nanosecond"))
    return time + base % kSecond;
  const Micros fraction = in.Number("millisecond", 0, 999) * kMillisecond +
                          in.Number("microsecond", 0, 999'999) +
                          in.Number("nanosecond", 0, 999'999'999) / 1000;
  in.Require(fraction < kSecond);
  return time + fraction;
}

std::optional<Zone> TakeZone(FieldReader& in) {
  const Value name = in.Take("timezone", Type::kString);
  if (name.is_null()) return std::nullopt;
  const std::optional<Zone> zone = FindZone(name.as_string());
  in.Require(zone.has_value());
  return zone;
}

// The time that the fields start from, or null.
Value TakeBase(FieldReader& in) {
  constexpr int64_t kMost = 300'000'000'000;  // Seconds, beyond the year 9999.
  if (in.Has("epochseconds"))
    return Value::Time(in.Number("epochseconds", 0, kMost, -kMost) * kSecond);
  if (in.Has("epochmillis"))
    return Value::Time(in.Number("epochmillis", 0, kMost * 1000, -kMost * 1000) * kMillisecond);
  return in.Take("datetime", Type::kTime, Type::kDate);
}

std::optional<Value> Finish(const FieldReader& in, const Value& time) {
  if (!in.succeeded() || !IsWritableTime(time.as_micros())) return std::nullopt;
  return time;
}

std::optional<Micros> StartOf(Micros local, const std::string& unit) {
  const Day day = DayOf(local);
  for (const auto& [name, years] :
       {std::pair("millennium", 1000), {"century", 100}, {"decade", 10}, {"year", 1}}) {
    if (unit == name) return Midnight(Day(day.year() / years * years, 1, 1));
  }
  if (unit == "weekyear") return Midnight(FirstWeek(WeekYear(day)));
  if (unit == "quarter") return Midnight(QuarterStart(day));
  if (unit == "month") return Midnight(Day(day.year(), day.month(), 1));
  if (unit == "week") return Midnight(Monday(day));
  const std::optional<Value> length = UnitLength(unit + "s");
  if (!length) return std::nullopt;
  return FloorDivide(local, length->as_micros()) * length->as_micros();
}

}  // namespace

std::optional<Micros> CalendarDate(int64_t year, int64_t month, int64_t day) {
  const Day date(year, month, day);
  if (date.month() != month || date.day() != day) return std::nullopt;
  return Midnight(date);
}

std::optional<Micros> WeekDate(int64_t year, int64_t week, int64_t day) {
  const Day date = FirstWeek(year) + ((week - 1) * 7 + day - 1);
  if (WeekYear(date) != year || DayOfWeek(date) != day) return std::nullopt;
  return Midnight(date);
}

std::optional<Micros> OrdinalDate(int64_t year, int64_t day) {
  const Day date(year, 1, day);
  if (date.year() != year) return std::nullopt;
  return Midnight(date);
}

Micros AddMonths(Micros local, int64_t months) {
  const Day day = DayOf(local);
  const absl::CivilMonth month = absl::CivilMonth(day) + months;
  return Midnight(std::min(Day(month) + (day.day() - 1), Day(month + 1) - 1)) + TimeOfDay(local);
}

int64_t MonthsBetween(Micros from, Micros to) {
  const auto into_month = [](Micros local) { return DayOf(local).day() * kDay + TimeOfDay(local); };
  const int64_t months = absl::CivilMonth(DayOf(to)) - absl::CivilMonth(DayOf(from));
  if (months > 0 && into_month(to) < into_month(from)) return months - 1;
  if (months < 0 && into_month(to) > into_month(from)) return months + 1;
  return months;
}

Value DateOf(const Value& time) { return Value::Date(Midnight(DayOf(ToLocal(time)))); }

std::optional<Value> TimeField(const Value& time, std::string_view name) {
  const std::string key = Folded(name);
  if (const auto field = DateField(DayOf(ToLocal(time)), key)) return Value::Int(*field);
  if (time.type() == Type::kDate) return std::nullopt;
  if (const auto field = ClockField(time, key)) return Value::Int(*field);
  if (key == "timezone" && time.as_zone().region != 0)
    return Value::String(RegionName(time.as_zone()));
  if (key == "timezone" || key == "offset") return Value::String(FormatOffset(time.as_zone()));
  return std::nullopt;
}

std::optional<Value> DurationField(const Value& duration, std::string_view name) {
  // `minutesOfHour` is the minutes that are left after the whole hours.
  const std::string key = Folded(name);
  const size_t of = key.find("of");
  const std::string unit_name = key.substr(0, of);
  const bool nanos = unit_name == "nanoseconds";
  const std::optional<Value> unit = UnitLength(nanos ? "microseconds" : unit_name);
  if (!unit) return std::nullopt;
  const auto amount = unit->type() == Type::kPeriod ? &Value::as_months : &Value::as_micros;
  int64_t total = (duration.*amount)();
  if (of != std::string::npos) {
    const std::optional<Value> larger = UnitLength(key.substr(of + 2) + "s");
    if (!larger || larger->type() != unit->type()) return std::nullopt;
    total %= (*larger.*amount)();
  }
  return arithmetic::Multiply(Value::Int(total / (*unit.*amount)()), Value::Int(nanos ? 1000 : 1));
}

std::optional<Value> TimeFromFields(const Properties& fields) {
  if (std::ranges::any_of(fields, &Value::is_null, &Property::value)) return Value();
  FieldReader in(fields);
  const std::optional<Zone> zone = TakeZone(in);
  const Value base = TakeBase(in);
  const Value date = in.Has("date") ? in.Take("date", Type::kDate, Type::kTime) : base;
  const Value time = in.Has("time") ? in.Take("time", Type::kTime) : base;
  const std::optional<Micros> midnight =
      TakeDate(in, date.is_null() ? std::nullopt : std::optional(DayOf(ToLocal(date))));
  if (!midnight) return std::nullopt;
  if (time.type() != Type::kTime)
    return Finish(in, FromLocal(*midnight + TakeTimeOfDay(in, 0), zone.value_or(Zone())));
  // A new zone keeps the instant. Fields of the time of day are then read in it.
  Value moved = FromLocal(*midnight + TimeOfDay(ToLocal(time)), time.as_zone());
  if (zone) moved = InZone(moved.as_micros(), *zone);
  const Micros of_day = TimeOfDay(ToLocal(moved));
  return Finish(in,
                FromLocal(ToLocal(moved) - of_day + TakeTimeOfDay(in, of_day), moved.as_zone()));
}

std::optional<Value> DurationFromFields(const Properties& fields) {
  std::optional<Value> total = Value::Duration(0);
  for (const auto& [name, amount] : fields) {
    const std::string key = Folded(name.as_string());
    const bool nanos = key == "nanoseconds";
    std::optional<Value> part = UnitLength(nanos ? "microseconds" : key);
    if (part && amount.is_null()) return Value();
    if (part) part = arithmetic::Multiply(*part, amount);
    if (part && nanos) part = arithmetic::Divide(*part, Value::Int(1000));
    total = part ? arithmetic::Add(*total, *part) : std::nullopt;
    if (!total) break;
  }
  return total;
}

std::optional<Value> Truncate(const Value& time, std::string_view unit, const Properties& fields) {
  const std::optional<Micros> start = StartOf(ToLocal(time), Folded(unit));
  if (!start) return std::nullopt;
  FieldReader in(fields);
  const Zone zone = TakeZone(in).value_or(time.as_zone());
  const std::optional<Micros> midnight = TakeDate(in, DayOf(*start));
  if (!midnight) return std::nullopt;
  // Here a part of a second adds to what the truncation left.
  const Micros kept = TimeOfDay(*start) % kSecond;
  return Finish(in,
                FromLocal(*midnight + TakeTimeOfDay(in, TimeOfDay(*start) - kept) + kept, zone));
}

}  // namespace graphsub
