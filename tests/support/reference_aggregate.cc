#include "tests/support/reference_aggregate.h"

#include <algorithm>
#include <cmath>
#include <compare>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <map>
#include <string>
#include <utility>

#include "core/value/accumulator.h"
#include "core/value/compare.h"
#include "core/value/function_registry.h"
#include "core/value/temporal.h"

namespace graphsub::test {
namespace {

using Type = Value::Type;

// Adds as on paper, in columns of hexadecimal digits, and leaves the rounding to strtod.
double AddInColumns(const std::vector<Value>& numbers, int sign = 1) {
  std::map<int, __int128_t> columns;  // By their power of 16.
  for (const Value& number : numbers) {
    if (number.type() == Type::kInt) {
      columns[0] += __int128_t{number.as_int()} * sign;
      continue;
    }
    int exponent = 0;
    std::frexp(number.as_float(), &exponent);
    const int column = (exponent - 53) >> 2;
    columns[column] += static_cast<__int128_t>(std::ldexp(number.as_float(), -4 * column)) * sign;
  }
  const int lowest = columns.begin()->first;
  const int highest = columns.rbegin()->first + 32;
  std::string digits;
  __int128_t carry = 0;
  for (int column = lowest; column <= highest; ++column, carry >>= 4) {
    if (columns.contains(column)) carry += columns[column];
    digits += "0123456789abcdef"[carry & 15];
  }
  if (carry < 0) return -AddInColumns(numbers, -sign);
  std::ranges::reverse(digits);
  return std::strtod(("0x" + digits + "p" + std::to_string(4 * lowest)).c_str(), nullptr);
}

Value SumWithFloats(const std::vector<Value>& numbers, int64_t divisor) {
  double special = 0;
  for (const Value& number : numbers) {
    if (number.type() == Type::kFloat && !std::isfinite(number.as_float())) {
      special += number.as_float();
    }
  }
  if (std::isnan(special)) return Value::Float(std::numeric_limits<double>::quiet_NaN());
  if (special != 0) return Value::Float(special);
  const double sum = AddInColumns(numbers);
  return std::isinf(sum) ? Value() : Value::Float(sum / static_cast<double>(divisor));
}

Value Sum(const std::vector<Value>& values, bool average) {
  if (values.empty()) return average ? Value() : Value::Int(0);
  const auto all_are = [&](Type type) {
    return std::ranges::all_of(values, [&](const Value& value) { return value.type() == type; });
  };
  const int64_t divisor = average ? std::ssize(values) : 1;
  const bool durations = std::ranges::all_of(values, [](const Value& value) {
    return value.type() == Type::kDuration || value.type() == Type::kPeriod;
  });
  if (durations || (all_are(Type::kInt) && !average)) {
    __int128_t sum = 0;
    int64_t months = 0;
    for (const Value& value : values) {
      sum += value.as_int();
      if (durations) months += value.as_months();
    }
    sum += __int128_t{months % divisor} * kAverageMonth;
    const auto result = static_cast<int64_t>(sum / divisor);
    if (result != sum / divisor) return {};
    return durations ? Value::Period(months / divisor, result) : Value::Int(result);
  }
  return std::ranges::all_of(values, &Value::is_number) ? SumWithFloats(values, divisor) : Value();
}

Value Percentile(const std::vector<Value>& sorted, double fraction, bool continuous) {
  if (sorted.empty() || !std::ranges::all_of(sorted, &Value::is_number)) return {};
  size_t i = 0;
  if (!continuous) {
    while (static_cast<double>(i + 1) < fraction * static_cast<double>(sorted.size())) ++i;
    return sorted[i];
  }
  const double place = fraction * static_cast<double>(sorted.size() - 1);
  i = static_cast<size_t>(place);
  const auto below = static_cast<double>(i);
  if (place == below) return Value::Float(ToFloat(sorted[i]));
  const double mixed =
      ToFloat(sorted[i]) * (below + 1 - place) + ToFloat(sorted[i + 1]) * (place - below);
  return std::isnan(mixed) ? Value() : Value::Float(mixed);
}

bool Tie(const Value& a, const Value& b) { return std::is_eq(Order(a, b)); }

}  // namespace

Value ReferenceAggregate(Aggregate aggregate, bool distinct, std::vector<Value> values,
                         const Value& fraction) {
  std::erase_if(values, [](const Value& value) { return value.is_null(); });
  std::ranges::sort(values,
                    [](const Value& a, const Value& b) { return std::is_lt(StrictOrder(a, b)); });
  if (distinct || aggregate == Aggregate::kMax) {
    values.erase(std::ranges::unique(values, Tie).begin(), values.end());
  }
  switch (aggregate) {
    case Aggregate::kCount:
      return Value::Int(std::ssize(values));
    case Aggregate::kSum:
    case Aggregate::kAvg:
      return Sum(values, aggregate == Aggregate::kAvg);
    case Aggregate::kMin:
      return values.empty() ? Value() : values.front();
    case Aggregate::kMax:
      return values.empty() ? Value() : values.back();
    case Aggregate::kStDev:
    case Aggregate::kStDevP: {
      // No plainer sum rounds alike. value_test compares this one with the textbook's formula.
      const auto fresh = MakeAccumulator(aggregate, false);
      for (const Value& value : values) fresh->Add(value, 1);
      return fresh->Result().value_or(Value());
    }
    case Aggregate::kPercentileCont:
    case Aggregate::kPercentileDisc:
      return Percentile(values, ToFloat(fraction), aggregate == Aggregate::kPercentileCont);
    case Aggregate::kCollect:
      break;
  }
  return Value::List(std::move(values));
}

}  // namespace graphsub::test
