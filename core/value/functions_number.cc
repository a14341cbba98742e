// Functions of numbers, and conversions between types.

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <numbers>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "core/value/arithmetic.h"
#include "core/value/format.h"
#include "core/value/function_registry.h"

namespace graphsub {
namespace {

using Type = Value::Type;

// As in arithmetic, finite arguments never give an infinity or NaN.
template <double (*Operation)(double)>
CallResult Real(Row in) {
  const double x = ToFloat(in[0]);
  const double result = Operation(x);
  if (std::isfinite(x) && !std::isfinite(result)) return std::nullopt;
  return Value::Float(std::isnan(result) ? std::numeric_limits<double>::quiet_NaN() : result);
}

double Cotangent(double x) { return 1 / std::tan(x); }
double Haversine(double x) { return (1 - std::cos(x)) / 2; }
double Degrees(double x) { return x * (180 / std::numbers::pi); }
double Radians(double x) { return x * (std::numbers::pi / 180); }

CallResult Atan2(Row in) { return Value::Float(std::atan2(ToFloat(in[0]), ToFloat(in[1]))); }
CallResult Pi(Row) { return Value::Float(std::numbers::pi); }
CallResult Euler(Row) { return Value::Float(std::numbers::e); }
CallResult Absolute(Row in) { return arithmetic::Abs(in[0]); }
CallResult Sign(Row in) { return Value::Int(ToFloat(in[0]) > 0 ? 1 : ToFloat(in[0]) < 0 ? -1 : 0); }
CallResult TestNan(Row in) { return Value::Bool(std::isnan(ToFloat(in[0]))); }

// Whether `mode` rounds away from zero, given the digits dropped, without their final zeros.
std::optional<bool> RoundsAway(std::string_view mode, bool negative, std::string_view dropped,
                               bool odd) {
  if (mode == "UP") return true;
  if (mode == "DOWN") return false;
  if (mode == "CEILING") return !negative;
  if (mode == "FLOOR") return negative;
  if (mode == "HALF_UP") return dropped >= "5";
  if (mode == "HALF_DOWN") return dropped > "5";
  if (mode == "HALF_EVEN") return dropped > "5" || (dropped == "5" && odd);
  return std::nullopt;
}

// Rounds the shortest decimal that denotes the float, so that 2.675 becomes 2.68.
CallResult Round(Row in) {
  const double x = ToFloat(in[0]);
  const int64_t places = in.size() > 1 ? in[1].as_int() : 0;
  std::string_view mode = places == 0 && x < 0 ? "HALF_DOWN" : "HALF_UP";
  if (in.size() > 2) mode = in[2].as_string();
  if (places < 0 || !RoundsAway(mode, false, "", false).has_value()) return std::nullopt;
  std::array<char, 400> buffer{};
  const std::string_view text(
      buffer.data(),
      std::to_chars(buffer.begin(), buffer.end(), std::abs(x), std::chars_format::fixed).ptr);
  const size_t point = text.find('.');
  if (point == std::string_view::npos || std::cmp_less_equal(text.size() - point - 1, places))
    return Value::Float(x);
  int64_t kept = 0;  // At most the 17 digits of a float.
  for (const char digit : text.substr(0, point + 1 + places)) {
    if (digit != '.') kept = kept * 10 + (digit - '0');
  }
  if (*RoundsAway(mode, x < 0, text.substr(point + 1 + places), kept % 2 == 1)) ++kept;
  double rounded = 0;
  if (!absl::SimpleAtod(std::to_string(x < 0 ? -kept : kept) + "e-" + std::to_string(places),
                        &rounded))
    return std::nullopt;
  return Value::Float(rounded);
}

CallResult ConvertToFloat(Row in) {
  if (in[0].is_number()) return Value::Float(ToFloat(in[0]));
  if (in[0].type() != Type::kString) return Value();
  const std::string text(in[0].as_string());
  double real = 0;
  if (!absl::SimpleAtod(text, &real)) return Value();
  // Abseil also reads `inf` and `nan`, which in data are more likely words.
  if (!std::isfinite(real) && text != "NaN" && !text.ends_with("Infinity")) return Value();
  return Value::Float(real);
}

CallResult ConvertToInteger(Row in) {
  if (in[0].type() == Type::kInt) return in[0];
  if (in[0].type() == Type::kBool) return Value::Int(in[0].as_bool() ? 1 : 0);
  int64_t integer = 0;
  if (in[0].type() == Type::kString && absl::SimpleAtoi(std::string(in[0].as_string()), &integer))
    return Value::Int(integer);
  const Value real = *ConvertToFloat(in);
  if (real.is_null() || std::isnan(real.as_float())) return Value();
  if (real.as_float() < -0x1p63 || real.as_float() >= 0x1p63) return std::nullopt;
  return Value::Int(static_cast<int64_t>(real.as_float()));
}

CallResult ConvertToBoolean(Row in) {
  if (in[0].type() == Type::kBool) return in[0];
  if (in[0].type() == Type::kInt) return Value::Bool(in[0].as_int() != 0);
  if (in[0].type() != Type::kString) return Value();
  std::string text(in[0].as_string());
  absl::StripAsciiWhitespace(&text);
  absl::AsciiStrToLower(&text);
  return text == "true" || text == "false" ? Value::Bool(text == "true") : Value();
}

CallResult ConvertToString(Row in) {
  const std::optional<std::string> text = ScalarToString(in[0]);
  return text ? Value::String(*text) : Value();
}

template <CallResult (*Convert)(Row)>
CallResult ConvertEach(Row in) {
  std::vector<Value> items;
  for (const Value& item : in[0].as_list()) items.push_back(Convert({&item, 1}).value_or(Value()));
  return Value::List(std::move(items));
}

}  // namespace

std::span<const FunctionEntry> NumberFunctions() {
  // clang-format off
  static constexpr auto kTable = std::to_array<FunctionEntry>({
      {"abs(NUMBER|DURATION) -> NUMBER|DURATION", Absolute, "The absolute value.",
       {.constant = Function::kAbs}},
      {"sign(NUMBER) -> INTEGER", Sign, "-1, 0 or 1."},
      {"round(NUMBER, INTEGER?, STRING?) -> FLOAT", Round,
       "Rounds to that many decimals, by a mode such as `'HALF_EVEN'`, `'UP'` or `'FLOOR'`."},
      {"ceil(NUMBER) -> FLOAT", Real<std::ceil>, "Rounds up."},
      {"floor(NUMBER) -> FLOAT", Real<std::floor>, "Rounds down."},
      {"sqrt(NUMBER) -> FLOAT", Real<std::sqrt>, "The square root."},
      {"exp(NUMBER) -> FLOAT", Real<std::exp>, "e to this power."},
      {"log(NUMBER) -> FLOAT", Real<std::log>, "The natural logarithm."},
      {"log10(NUMBER) -> FLOAT", Real<std::log10>, "The logarithm to base 10."},
      {"sin(NUMBER) -> FLOAT", Real<std::sin>, "The sine of an angle in radians."},
      {"cos(NUMBER) -> FLOAT", Real<std::cos>, "The cosine."},
      {"tan(NUMBER) -> FLOAT", Real<std::tan>, "The tangent."},
      {"asin(NUMBER) -> FLOAT", Real<std::asin>, "The arcsine, in radians."},
      {"acos(NUMBER) -> FLOAT", Real<std::acos>, "The arccosine."},
      {"atan(NUMBER) -> FLOAT", Real<std::atan>, "The arctangent."},
      {"atan2(NUMBER, NUMBER) -> FLOAT", Atan2, "The angle of the point with this y and x."},
      {"cot(NUMBER) -> FLOAT", Real<Cotangent>, "The cotangent."},
      {"haversin(NUMBER) -> FLOAT", Real<Haversine>, "Half of one less the cosine."},
      {"degrees(NUMBER) -> FLOAT", Real<Degrees>, "Radians as degrees."},
      {"radians(NUMBER) -> FLOAT", Real<Radians>, "Degrees as radians."},
      {"pi() -> FLOAT", Pi, "The ratio of a circle to its diameter."},
      {"e() -> FLOAT", Euler, "The base of the natural logarithm."},
      {"isNaN(NUMBER) -> BOOLEAN", TestNan, "Whether it is NaN."},
      {"toInteger(NUMBER|STRING|BOOLEAN) -> INTEGER", ConvertToInteger,
       "Drops the fraction. Null for text that is no number."},
      {"toFloat(NUMBER|STRING) -> FLOAT", ConvertToFloat, "Null for text that is no number."},
      {"toBoolean(BOOLEAN|STRING|INTEGER) -> BOOLEAN", ConvertToBoolean,
       "Reads `'true'` and `'false'` in any case. Of integers, only 0 is false."},
      {"toString(NUMBER|STRING|BOOLEAN|TIME|DATE|DURATION) -> STRING", ConvertToString,
       "As a literal, or in ISO 8601.", {.constant = Function::kToString}},
      {"toIntegerOrNull(ANY) -> INTEGER", ConvertToInteger, "`toInteger` of any value, or null."},
      {"toFloatOrNull(ANY) -> FLOAT", ConvertToFloat, "`toFloat` of any value, or null."},
      {"toBooleanOrNull(ANY) -> BOOLEAN", ConvertToBoolean, "`toBoolean` of any value, or null."},
      {"toStringOrNull(ANY) -> STRING", ConvertToString, "`toString` of any value, or null."},
      {"toIntegerList(LIST) -> LIST", ConvertEach<ConvertToInteger>,
       "`toIntegerOrNull` of each item."},
      {"toFloatList(LIST) -> LIST", ConvertEach<ConvertToFloat>, "`toFloatOrNull` of each item."},
      {"toBooleanList(LIST) -> LIST", ConvertEach<ConvertToBoolean>,
       "`toBooleanOrNull` of each item."},
      {"toStringList(LIST) -> LIST", ConvertEach<ConvertToString>,
       "`toStringOrNull` of each item."},
  });
  // clang-format on
  return kTable;
}

}  // namespace graphsub
