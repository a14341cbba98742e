#include "server/codec/wire.h"

#include <span>

#include "core/value/zone.h"
#include "graphsub/v1/graphsub.pb.h"
#include "protozero/pbf_writer.hpp"

namespace graphsub::server::wire {
namespace {

void AppendSigned(int field, int64_t number, std::string& out) {
  protozero::pbf_writer(out).add_sint64(field, number);
}

void AppendIfPresent(int field, std::string_view text, std::string& out) {
  if (!text.empty()) AppendBytes(field, text, out);
}

void AppendStrings(int field, Row strings, std::string& out) {
  for (const Value& text : strings) AppendBytes(field, text.as_string(), out);
}

void AppendProperties(int field, std::span<const Property> properties, std::string& out) {
  for (const Property& property : properties) {
    const size_t start = BeginMessage(field, out);
    AppendBytes(v1::Property::kNameFieldNumber, property.name.as_string(), out);
    AppendValue(v1::Property::kValueFieldNumber, property.value, out);
    EndMessage(start, out);
  }
}

void AppendList(int field, Row values, std::string& out) {
  const size_t start = BeginMessage(field, out);
  AppendValues(v1::ValueList::kValuesFieldNumber, values, out);
  EndMessage(start, out);
}

void AppendTime(const Value& time, std::string& out) {
  const Zone zone = time.as_zone();
  if (zone == Zone()) {
    AppendSigned(v1::Value::kTimeMicrosFieldNumber, time.as_micros(), out);
    return;
  }
  const size_t start = BeginMessage(v1::Value::kZonedTimeFieldNumber, out);
  AppendSigned(v1::ZonedTime::kTimeMicrosFieldNumber, time.as_micros(), out);
  AppendSigned(v1::ZonedTime::kOffsetSecondsFieldNumber, zone.offset_seconds, out);
  AppendIfPresent(v1::ZonedTime::kZoneFieldNumber, RegionName(zone), out);
  EndMessage(start, out);
}

void AppendPeriod(const Value& period, std::string& out) {
  const size_t start = BeginMessage(v1::Value::kCalendarDurationFieldNumber, out);
  AppendSigned(v1::CalendarDuration::kMonthsFieldNumber, period.as_months(), out);
  AppendSigned(v1::CalendarDuration::kDaysFieldNumber, period.as_micros() / kMicrosPerDay, out);
  AppendSigned(v1::CalendarDuration::kMicrosFieldNumber, period.as_micros() % kMicrosPerDay, out);
  EndMessage(start, out);
}

void AppendMap(const Value& map, std::string& out) {
  const size_t start = BeginMessage(v1::Value::kMapFieldNumber, out);
  AppendProperties(v1::ValueMap::kEntriesFieldNumber, map.as_map(), out);
  EndMessage(start, out);
}

void AppendVertex(const VertexValue& vertex, std::string& out) {
  const size_t start = BeginMessage(v1::Value::kVertexFieldNumber, out);
  AppendBytes(v1::Vertex::kIdFieldNumber, vertex.id.as_string(), out);
  AppendStrings(v1::Vertex::kLabelsFieldNumber, vertex.labels.as_list(), out);
  AppendProperties(v1::Vertex::kPropertiesFieldNumber, vertex.properties, out);
  EndMessage(start, out);
}

void AppendEdge(const EdgeValue& edge, std::string& out) {
  const size_t start = BeginMessage(v1::Value::kEdgeFieldNumber, out);
  AppendBytes(v1::Edge::kSrcFieldNumber, edge.src.as_string(), out);
  AppendBytes(v1::Edge::kTypeFieldNumber, edge.type.as_string(), out);
  AppendBytes(v1::Edge::kDstFieldNumber, edge.dst.as_string(), out);
  if (!edge.id.is_null()) AppendBytes(v1::Edge::kIdFieldNumber, edge.id.as_string(), out);
  if (!edge.time.is_null()) {
    AppendSigned(v1::Edge::kTimeMicrosFieldNumber, edge.time.as_micros(), out);
  }
  AppendProperties(v1::Edge::kPropertiesFieldNumber, edge.properties, out);
  EndMessage(start, out);
}

}  // namespace

void AppendNumber(int field, uint64_t number, std::string& out) {
  protozero::pbf_writer(out).add_uint64(field, number);
}

void AppendBytes(int field, std::string_view bytes, std::string& out) {
  protozero::pbf_writer(out).add_bytes(field, bytes.data(), bytes.size());
}

size_t BeginMessage(int field, std::string& out) {
  AppendBytes(field, "", out);  // Its length takes one byte, which is nearly always enough.
  return out.size();
}

void EndMessage(size_t start, std::string& out) {
  const size_t size = out.size() - start;
  if (size < 0x80) {
    out[start - 1] = static_cast<char>(size);
    return;
  }
  std::string length;
  protozero::add_varint_to_buffer(&length, size);
  out.replace(start - 1, 1, length);
}

void AppendValue(int field, const Value& value, std::string& out) {
  const size_t start = BeginMessage(field, out);
  switch (value.type()) {
    case Value::Type::kNull:
      break;
    case Value::Type::kBool:
      AppendNumber(v1::Value::kBoolValueFieldNumber, value.as_bool() ? 1 : 0, out);
      break;
    case Value::Type::kInt:
      AppendSigned(v1::Value::kIntValueFieldNumber, value.as_int(), out);
      break;
    case Value::Type::kFloat:
      protozero::pbf_writer(out).add_double(v1::Value::kFloatValueFieldNumber, value.as_float());
      break;
    case Value::Type::kTime:
      AppendTime(value, out);
      break;
    case Value::Type::kDate:
      AppendSigned(v1::Value::kDateDaysFieldNumber, value.as_micros() / kMicrosPerDay, out);
      break;
    case Value::Type::kPeriod:
      AppendPeriod(value, out);
      break;
    case Value::Type::kMap:
      AppendMap(value, out);
      break;
    case Value::Type::kDuration:
      AppendSigned(v1::Value::kDurationMicrosFieldNumber, value.as_micros(), out);
      break;
    case Value::Type::kString:
      AppendBytes(v1::Value::kStringValueFieldNumber, value.as_string(), out);
      break;
    case Value::Type::kList:
      AppendList(v1::Value::kListFieldNumber, value.as_list(), out);
      break;
    case Value::Type::kVertex:
      AppendVertex(value.as_vertex(), out);
      break;
    case Value::Type::kEdge:
      AppendEdge(value.as_edge(), out);
      break;
    case Value::Type::kPath:
      AppendList(v1::Value::kPathFieldNumber, value.as_list(), out);
      break;
  }
  EndMessage(start, out);
}

void AppendValues(int field, Row values, std::string& out) {
  for (const Value& value : values) AppendValue(field, value, out);
}

void AppendUpdate(int field, const Update& update, std::string& out) {
  const size_t start = BeginMessage(field, out);
  if (update.kind == UpdateKind::kTick) {
    AppendSigned(v1::Update::kTickMicrosFieldNumber, *update.time, out);
  } else if (!update.type.empty()) {
    AppendBytes(v1::Update::kSrcFieldNumber, update.src, out);
    AppendBytes(v1::Update::kTypeFieldNumber, update.type, out);
    AppendBytes(v1::Update::kDstFieldNumber, update.dst, out);
    AppendIfPresent(v1::Update::kIdFieldNumber, update.id, out);
    if (update.time) AppendSigned(v1::Update::kTimeMicrosFieldNumber, *update.time, out);
    AppendIfPresent(v1::Update::kSrcLabelFieldNumber, update.src_label, out);
    AppendIfPresent(v1::Update::kDstLabelFieldNumber, update.dst_label, out);
  } else {
    AppendBytes(v1::Update::kVertexFieldNumber, update.src, out);
    if (update.labels) {
      const size_t labels = BeginMessage(v1::Update::kLabelsFieldNumber, out);
      AppendStrings(v1::Labels::kNamesFieldNumber, *update.labels, out);
      EndMessage(labels, out);
    }
  }
  AppendProperties(v1::Update::kPropertiesFieldNumber, update.properties, out);
  if (update.kind == UpdateKind::kDeleteEdge || update.kind == UpdateKind::kDeleteVertex) {
    AppendNumber(v1::Update::kOperationFieldNumber, v1::OPERATION_DELETE, out);
  } else if (update.kind == UpdateKind::kPutEdgeIfNewer) {
    AppendNumber(v1::Update::kOperationFieldNumber, v1::OPERATION_PUT_IF_NEWER, out);
  }
  if (update.continues) AppendNumber(v1::Update::kContinuesFieldNumber, 1, out);
  EndMessage(start, out);
}

}  // namespace graphsub::server::wire
