#include "client/backtest/engine_values.h"

#include <utility>
#include <vector>

#include "client/base/text.h"
#include "core/value/zone.h"

namespace graphsub::client {
namespace {

using EngineValue = graphsub::Value;
using EngineType = graphsub::Value::Type;

Micros ToMicros(Time time) { return time.time_since_epoch().count(); }
Time ToTime(const EngineValue& value) { return Time(Duration(value.as_micros())); }
std::string ToText(const EngineValue& value) {
  return value.is_null() ? "" : std::string(value.as_string());
}

absl::StatusOr<graphsub::Properties> ToEngineProperties(const Properties& properties) {
  graphsub::Properties converted;
  converted.reserve(properties.size());
  for (const auto& [name, value] : properties) {
    absl::StatusOr<EngineValue> item = ToEngine(value);
    if (!item.ok()) return item.status();
    converted.push_back({.name = EngineValue::String(name), .value = *std::move(item)});
  }
  return converted;
}

absl::StatusOr<EngineValue> ToEngineList(const List& list) {
  std::vector<EngineValue> items;
  for (const Value& value : list) {
    absl::StatusOr<EngineValue> item = ToEngine(value);
    if (!item.ok()) return item;
    items.push_back(*std::move(item));
  }
  return EngineValue::List(std::move(items));
}

absl::StatusOr<EngineValue> ToEngineTime(const ZonedTime& time) {
  const std::optional<Zone> zone =
      time.zone.empty() ? Zone{.offset_seconds = static_cast<int32_t>(time.offset.count())}
                        : FindZone(time.zone);
  if (!zone) return absl::InvalidArgumentError(Quoted(time.zone) + " is not a time zone");
  return InZone(ToMicros(time.time), *zone);
}

UpdateKind KindOf(const Update& update) {
  switch (update.kind) {
    case Update::Kind::kPutEdge:
      return update.if_newer ? UpdateKind::kPutEdgeIfNewer : UpdateKind::kPutEdge;
    case Update::Kind::kDeleteEdge:
      return UpdateKind::kDeleteEdge;
    case Update::Kind::kPutVertex:
      return UpdateKind::kPutVertex;
    case Update::Kind::kDeleteVertex:
      return UpdateKind::kDeleteVertex;
    case Update::Kind::kTick:
      break;
  }
  return UpdateKind::kTick;
}

List FromEngineList(const EngineValue& list) {
  List items;
  for (const EngineValue& item : list.as_list()) items.push_back(FromEngine(item));
  return items;
}

Properties FromEngineProperties(const graphsub::Properties& properties) {
  Properties converted;
  converted.reserve(properties.size());
  for (const auto& [name, value] : properties) {
    converted.push_back({.name = ToText(name), .value = FromEngine(value)});
  }
  return converted;
}

Vertex FromEngineVertex(const VertexValue& vertex) {
  Vertex converted{.id = ToText(vertex.id), .properties = FromEngineProperties(vertex.properties)};
  for (const EngineValue& label : vertex.labels.as_list()) {
    converted.labels.push_back(ToText(label));
  }
  return converted;
}

Edge FromEngineEdge(const EdgeValue& edge) {
  return {.src = ToText(edge.src),
          .type = ToText(edge.type),
          .dst = ToText(edge.dst),
          .id = ToText(edge.id),
          .time = edge.time.is_null() ? std::nullopt : std::optional(ToTime(edge.time)),
          .properties = FromEngineProperties(edge.properties)};
}

}  // namespace

absl::StatusOr<EngineValue> ToEngine(const Value& value) {
  switch (value.type()) {
    case Value::Type::kNull:
      return EngineValue();
    case Value::Type::kBool:
      return EngineValue::Bool(value.as_bool());
    case Value::Type::kInt:
      return EngineValue::Int(value.as_int());
    case Value::Type::kFloat:
      return EngineValue::Float(value.as_float());
    case Value::Type::kString:
      return EngineValue::String(value.as_string());
    case Value::Type::kTime:
      return EngineValue::Time(ToMicros(value.as_time()));
    case Value::Type::kDuration:
      return EngineValue::Duration(value.as_duration().count());
    case Value::Type::kDate:
      return EngineValue::Date(ToMicros(std::chrono::sys_days(value.as_date())));
    case Value::Type::kZonedTime:
      return ToEngineTime(value.as_zoned_time());
    case Value::Type::kPeriod:
      return EngineValue::Period(value.as_period().months, value.as_period().rest.count());
    case Value::Type::kList:
      return ToEngineList(value.as_list());
    case Value::Type::kMap: {
      absl::StatusOr<graphsub::Properties> entries = ToEngineProperties(value.as_map().entries);
      if (!entries.ok()) return entries.status();
      return EngineValue::Map(*std::move(entries));
    }
    case Value::Type::kVertex:
    case Value::Type::kEdge:
    case Value::Type::kPath:
      break;
  }
  return absl::InvalidArgumentError("only a row can hold a vertex, an edge or a path");
}

Value FromEngine(const EngineValue& value) {
  switch (value.type()) {
    case EngineType::kNull:
      break;
    case EngineType::kBool:
      return value.as_bool();
    case EngineType::kInt:
      return value.as_int();
    case EngineType::kFloat:
      return value.as_float();
    case EngineType::kString:
      return value.as_string();
    case EngineType::kTime:
      if (value.as_zone() == Zone()) return ToTime(value);
      return ZonedTime{.time = ToTime(value),
                       .offset = std::chrono::seconds(value.as_zone().offset_seconds),
                       .zone = std::string(RegionName(value.as_zone()))};
    case EngineType::kDuration:
      return Duration(value.as_micros());
    case EngineType::kDate:
      return Date(std::chrono::floor<std::chrono::days>(ToTime(value)));
    case EngineType::kPeriod:
      return Period{.months = value.as_months(), .rest = Duration(value.as_micros())};
    case EngineType::kList:
      return FromEngineList(value);
    case EngineType::kMap:
      return Map{.entries = FromEngineProperties(value.as_map())};
    case EngineType::kVertex:
      return FromEngineVertex(value.as_vertex());
    case EngineType::kEdge:
      return FromEngineEdge(value.as_edge());
    case EngineType::kPath:
      return Path{.elements = FromEngineList(value)};
  }
  return {};
}

absl::Status AddToBatch(const Update& update, UpdateBatch& batch) {
  const absl::StatusOr<graphsub::Properties> properties = ToEngineProperties(update.properties);
  if (!properties.ok()) return properties.status();
  graphsub::Update view{.kind = KindOf(update),
                        .src = update.vertex.empty() ? update.src : update.vertex,
                        .type = update.type,
                        .dst = update.dst,
                        .id = update.id,
                        .src_label = update.src_label,
                        .dst_label = update.dst_label,
                        .properties = *properties,
                        .continues = update.continues};
  if (update.time && update.kind != Update::Kind::kDeleteEdge) view.time = ToMicros(*update.time);
  std::vector<EngineValue> labels;
  if (update.labels) {
    for (const std::string& label : *update.labels) labels.push_back(EngineValue::String(label));
    view.labels = labels;
  }
  batch.Add(view);
  return absl::OkStatus();
}

}  // namespace graphsub::client
