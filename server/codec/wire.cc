#include "server/codec/wire.h"

#include <bit>
#include <span>

#include "google/protobuf/wire_format_lite.h"
#include "graphsub/v1/graphsub.pb.h"

namespace graphsub::server::wire {
namespace {

using Format = google::protobuf::internal::WireFormatLite;

void AppendVarint(uint64_t number, std::string& out) {
  for (; number >= 0x80; number >>= 7) out.push_back(static_cast<char>(number | 0x80));
  out.push_back(static_cast<char>(number));
}

void AppendTag(int field, Format::WireType type, std::string& out) {
  AppendVarint(Format::MakeTag(field, type), out);
}

void AppendSigned(int field, int64_t number, std::string& out) {
  AppendNumber(field, Format::ZigZagEncode64(number), out);
}

void AppendDouble(int field, double number, std::string& out) {
  AppendTag(field, Format::WIRETYPE_FIXED64, out);
  const auto bits = std::bit_cast<uint64_t>(number);
  for (int shift = 0; shift < 64; shift += 8) out.push_back(static_cast<char>(bits >> shift));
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
  AppendTag(field, Format::WIRETYPE_VARINT, out);
  AppendVarint(number, out);
}

void AppendBytes(int field, std::string_view bytes, std::string& out) {
  AppendTag(field, Format::WIRETYPE_LENGTH_DELIMITED, out);
  AppendVarint(bytes.size(), out);
  out.append(bytes);
}

size_t BeginMessage(int field, std::string& out) {
  AppendTag(field, Format::WIRETYPE_LENGTH_DELIMITED, out);
  out.push_back(0);  // Room for the length, which nearly always fits one byte.
  return out.size();
}

void EndMessage(size_t start, std::string& out) {
  const size_t size = out.size() - start;
  if (size < 0x80) {
    out[start - 1] = static_cast<char>(size);
    return;
  }
  std::string length;
  AppendVarint(size, length);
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
      AppendDouble(v1::Value::kFloatValueFieldNumber, value.as_float(), out);
      break;
    case Value::Type::kTime:
      AppendSigned(v1::Value::kTimeMicrosFieldNumber, value.as_micros(), out);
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
  } else if (update.kind == UpdateKind::kPutEdge || update.kind == UpdateKind::kDeleteEdge) {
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
  }
  EndMessage(start, out);
}

}  // namespace graphsub::server::wire
