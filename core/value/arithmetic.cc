#include "core/value/arithmetic.h"

#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>
#include <vector>

#include "core/value/bounded.h"
#include "core/value/format.h"
#include "core/value/temporal.h"

namespace graphsub::arithmetic {
namespace {

using Type = Value::Type;
// Holds any sum, product or quotient of two 64-bit integers.
using Wide = __int128_t;

bool Are(const Value& a, Type first, const Value& b, Type second) {
  return a.type() == first && b.type() == second;
}

double ToFloat(const Value& number) {
  return number.type() == Type::kInt ? static_cast<double>(number.as_int()) : number.as_float();
}

bool IsZero(const Value& value) { return value.is_number() && ToFloat(value) == 0; }

std::optional<Value> Narrow(Type type, Wide wide) {
  const auto narrow = static_cast<int64_t>(wide);
  if (narrow != wide) return std::nullopt;
  if (type == Type::kInt) return Value::Int(narrow);
  if (type == Type::kDuration) return Value::Duration(narrow);
  if (!IsWritableTime(narrow)) return std::nullopt;
  return Value::Time(narrow);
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
  return Narrow(Type::kInt, operation(Wide{a.as_int()}, Wide{b.as_int()}));
}

template <typename Operation>
std::optional<Value> Scale(const Value& duration, const Value& factor, Operation operation) {
  if (factor.type() == Type::kInt) {
    return Narrow(Type::kDuration, operation(Wide{duration.as_micros()}, Wide{factor.as_int()}));
  }
  if (factor.type() != Type::kFloat) return std::nullopt;
  const double micros = operation(static_cast<double>(duration.as_micros()), factor.as_float());
  if (std::isnan(micros) || std::abs(micros) >= 0x1p63) return std::nullopt;
  return Value::Duration(std::llround(micros));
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
  if (Are(a, Type::kDuration, b, Type::kTime)) return Add(b, a);
  if (b.type() == Type::kDuration && (a.type() == Type::kTime || a.type() == Type::kDuration)) {
    return Narrow(a.type(), Wide{a.as_micros()} + b.as_micros());
  }
  return JoinStrings(a, b);
}

std::optional<Value> Subtract(const Value& a, const Value& b) {
  if (Are(a, Type::kTime, b, Type::kDuration)) {
    return Narrow(Type::kTime, Wide{a.as_micros()} - b.as_micros());
  }
  if (Are(a, Type::kTime, b, Type::kTime) || Are(a, Type::kDuration, b, Type::kDuration)) {
    return Narrow(Type::kDuration, Wide{a.as_micros()} - b.as_micros());
  }
  return OnNumbers(a, b, std::minus());
}

std::optional<Value> Multiply(const Value& a, const Value& b) {
  if (a.type() == Type::kDuration) return Scale(a, b, std::multiplies());
  if (b.type() == Type::kDuration) return Scale(b, a, std::multiplies());
  return OnNumbers(a, b, std::multiplies());
}

std::optional<Value> Divide(const Value& a, const Value& b) {
  if (IsZero(b)) return std::nullopt;
  if (a.type() == Type::kDuration) return Scale(a, b, std::divides());
  return OnNumbers(a, b, std::divides());
}

std::optional<Value> Modulo(const Value& a, const Value& b) {
  if (IsZero(b)) return std::nullopt;
  if (Are(a, Type::kInt, b, Type::kInt)) return Narrow(Type::kInt, Wide{a.as_int()} % b.as_int());
  return OnFloats(a, b, [](double x, double y) { return std::fmod(x, y); });
}

std::optional<Value> Power(const Value& a, const Value& b) {
  return OnFloats(a, b, [](double x, double y) { return std::pow(x, y); });
}

std::optional<Value> Negate(const Value& value) {
  switch (value.type()) {
    case Type::kInt:
      return Narrow(Type::kInt, -Wide{value.as_int()});
    case Type::kDuration:
      return Narrow(Type::kDuration, -Wide{value.as_micros()});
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
