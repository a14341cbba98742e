#include "core/value/arithmetic.h"

#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>
#include <vector>

#include "core/value/bounded.h"
#include "core/value/calendar.h"
#include "core/value/format.h"
#include "core/value/function_registry.h"
#include "core/value/temporal.h"
#include "core/value/zone.h"

namespace graphsub::arithmetic {
namespace {

using Type = Value::Type;
// Holds any sum, product or quotient of two 64-bit integers.
using Wide = __int128_t;

bool Are(const Value& a, Type first, const Value& b, Type second) {
  return a.type() == first && b.type() == second;
}

bool IsDuration(const Value& value) {
  return value.type() == Type::kDuration || value.type() == Type::kPeriod;
}

bool IsZero(const Value& value) { return value.is_number() && ToFloat(value) == 0; }

std::optional<Value> Narrow(Wide wide) {
  const auto narrow = static_cast<int64_t>(wide);
  if (narrow != wide) return std::nullopt;
  return Value::Int(narrow);
}

std::optional<Value> NarrowDuration(Wide months, Wide micros) {
  if (months != static_cast<int64_t>(months) || micros != static_cast<Micros>(micros))
    return std::nullopt;
  return Value::Period(static_cast<int64_t>(months), static_cast<Micros>(micros));
}

// Adds `sign` times `duration` to a duration, a time or a date. Months move first.
std::optional<Value> Shift(const Value& value, const Value& duration, int sign) {
  const Wide months = Wide{duration.as_months()} * sign;
  const Wide micros = Wide{duration.as_micros()} * sign;
  if (IsDuration(value))
    return NarrowDuration(value.as_months() + months, value.as_micros() + micros);
  const bool date = value.type() == Type::kDate;
  if (!date && value.type() != Type::kTime) return std::nullopt;
  Wide moved = value.as_micros();
  if (months != 0) {
    constexpr Wide kMaxMonths = 12 * 10'000;
    if (months < -kMaxMonths || months > kMaxMonths) return std::nullopt;
    moved = FromLocal(AddMonths(ToLocal(value), static_cast<int64_t>(months)), value.as_zone())
                .as_micros();
  }
  moved += date ? micros / kDay * kDay : micros;
  const auto narrow = static_cast<Micros>(moved);
  if (narrow != moved || !IsWritableTime(narrow)) return std::nullopt;
  return date ? Value::Date(narrow) : InZone(narrow, value.as_zone());
}

template <typename Operation>
std::optional<Value> OnFloats(const Value& a, const Value& b, Operation operation) {
  if (!a.is_number() || !b.is_number()) return std::nullopt;
  const double x = ToFloat(a);
  const double y = ToFloat(b);
  const double result = operation(x, y);
  if (std::isfinite(x) && std::isfinite(y) && !std::isfinite(result)) return std::nullopt;
  // Processors differ in the bits of the NaN that they produce.
  return Value::Float(std::isnan(result) ? std::numeric_limits<double>::quiet_NaN() : result);
}

template <typename Operation>
std::optional<Value> OnNumbers(const Value& a, const Value& b, Operation operation) {
  if (!Are(a, Type::kInt, b, Type::kInt)) return OnFloats(a, b, operation);
  return Narrow(operation(Wide{a.as_int()}, Wide{b.as_int()}));
}

template <typename Operation>
std::optional<Value> Scale(const Value& duration, const Value& factor, Operation operation) {
  if (!factor.is_number()) return std::nullopt;
  if (factor.type() == Type::kInt && duration.as_months() == 0) {
    return NarrowDuration(0, operation(Wide{duration.as_micros()}, Wide{factor.as_int()}));
  }
  // A fraction of a month becomes that part of an average one.
  double months = 0;
  const double fraction =
      std::modf(operation(static_cast<double>(duration.as_months()), ToFloat(factor)), &months);
  const double micros = operation(static_cast<double>(duration.as_micros()), ToFloat(factor)) +
                        fraction * kAverageMonth;
  if (std::isnan(micros) || std::abs(micros) >= 0x1p63 || std::abs(months) >= 0x1p63)
    return std::nullopt;
  return Value::Period(std::llround(months), std::llround(micros));
}

std::optional<Value> JoinLists(const Value& a, const Value& b) {
  std::vector<Value> items;
  for (const Value* side : {&a, &b}) {
    const Row part = side->type() == Type::kList ? side->as_list() : Row(side, 1);
    items.insert(items.end(), part.begin(), part.end());
  }
  return BoundedList(std::move(items));
}

std::optional<Value> JoinStrings(const Value& a, const Value& b) {
  const auto is_text = [](const Value& v) { return v.type() == Type::kString || v.is_number(); };
  if (!is_text(a) || !is_text(b)) return std::nullopt;
  return BoundedString(ScalarToString(a).value_or("") + ScalarToString(b).value_or(""));
}

}  // namespace

std::optional<Value> Add(const Value& a, const Value& b) {
  if (a.is_number() && b.is_number()) return OnNumbers(a, b, std::plus());
  if (a.type() == Type::kList || b.type() == Type::kList) return JoinLists(a, b);
  if (IsDuration(b)) return Shift(a, b, 1);
  if (IsDuration(a)) return Shift(b, a, 1);
  return JoinStrings(a, b);
}

std::optional<Value> Subtract(const Value& a, const Value& b) {
  if (IsDuration(b)) return Shift(a, b, -1);
  if (Are(a, Type::kTime, b, Type::kTime) || Are(a, Type::kDate, b, Type::kDate)) {
    return NarrowDuration(0, Wide{a.as_micros()} - b.as_micros());
  }
  return OnNumbers(a, b, std::minus());
}

std::optional<Value> Multiply(const Value& a, const Value& b) {
  if (IsDuration(a)) return Scale(a, b, std::multiplies());
  if (IsDuration(b)) return Scale(b, a, std::multiplies());
  return OnNumbers(a, b, std::multiplies());
}

std::optional<Value> Divide(const Value& a, const Value& b) {
  if (IsZero(b)) return std::nullopt;
  if (IsDuration(a)) return Scale(a, b, std::divides());
  return OnNumbers(a, b, std::divides());
}

std::optional<Value> Modulo(const Value& a, const Value& b) {
  if (IsZero(b)) return std::nullopt;
  if (Are(a, Type::kInt, b, Type::kInt)) return Narrow(Wide{a.as_int()} % b.as_int());
  return OnFloats(a, b, [](double x, double y) { return std::fmod(x, y); });
}

std::optional<Value> Power(const Value& a, const Value& b) {
  return OnFloats(a, b, [](double x, double y) { return std::pow(x, y); });
}

std::optional<Value> Negate(const Value& value) {
  switch (value.type()) {
    case Type::kInt:
      return Narrow(-Wide{value.as_int()});
    case Type::kDuration:
    case Type::kPeriod:
      return Shift(Value::Duration(0), value, -1);
    case Type::kFloat:
      return Value::Float(-value.as_float());
    default:
      return std::nullopt;
  }
}

std::optional<Value> Abs(const Value& value) {
  switch (value.type()) {
    case Type::kInt:
      return value.as_int() < 0 ? Negate(value) : value;
    case Type::kDuration:
      return value.as_micros() < 0 ? Negate(value) : value;
    case Type::kFloat:
      return Value::Float(std::abs(value.as_float()));
    default:
      return std::nullopt;
  }
}

}  // namespace graphsub::arithmetic
