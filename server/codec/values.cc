#include "server/codec/values.h"

#include <string>
#include <utility>
#include <vector>

#include "core/value/check.h"
#include "server/codec/wire.h"

namespace graphsub::server {
namespace {

// Well within what Protobuf parses, also once a parameter is nested in a row or a stored record.
constexpr int kMaxListDepth = 16;

std::optional<Value> Scalar(const v1::Value& message) {
  switch (message.kind_case()) {
    case v1::Value::kStringValue:
      return Value::String(message.string_value());
    case v1::Value::kIntValue:
      return Value::Int(message.int_value());
    case v1::Value::kFloatValue:
      return Value::Float(message.float_value());
    case v1::Value::kBoolValue:
      return Value::Bool(message.bool_value());
    default:
      return std::nullopt;
  }
}

template <typename Convert>
std::optional<Value> List(const v1::ValueList& message, const Convert& convert) {
  std::vector<Value> items;
  items.reserve(message.values_size());
  for (const v1::Value& value : message.values()) {
    std::optional<Value> item = convert(value);
    if (!item) return std::nullopt;
    items.push_back(*std::move(item));
  }
  return Value::List(std::move(items));
}

std::optional<Value> Parameter(const v1::Value& message, int depth) {
  switch (message.kind_case()) {
    case v1::Value::KIND_NOT_SET:
      return Value();
    case v1::Value::kTimeMicros:
      if (message.time_micros() < kEarliestTime || message.time_micros() > kLatestTime) break;
      return Value::Time(message.time_micros());
    case v1::Value::kDurationMicros:
      return Value::Duration(message.duration_micros());
    case v1::Value::kList:
      if (depth == kMaxListDepth) break;
      return List(message.list(), [&](const v1::Value& v) { return Parameter(v, depth + 1); });
    default:
      return Scalar(message);
  }
  return std::nullopt;
}

}  // namespace

std::optional<Value> PropertyFromMessage(const v1::Value& message) {
  if (message.kind_case() == v1::Value::KIND_NOT_SET) return Value();
  return message.has_list() ? List(message.list(), Scalar) : Scalar(message);
}

std::optional<Value> ParameterFromMessage(const v1::Value& message) {
  return Parameter(message, 0);
}

v1::Value ToMessage(const Value& value) {
  std::string bytes;
  wire::AppendValue(v1::Property::kValueFieldNumber, value, bytes);
  v1::Property holder;
  GRAPHSUB_CHECK(holder.ParseFromString(bytes));
  return std::move(*holder.mutable_value());
}

}  // namespace graphsub::server
