#include "tests/support/convert.h"

#include <memory>
#include <utility>

#include "client/cpp/data/json.h"
#include "core/value/check.h"
#include "core/value/temporal.h"

namespace graphsub::test {
namespace {

client::Value ToClient(const Value& value);

client::List ToClient(Row values) {
  client::List list;
  for (const Value& value : values) list.push_back(ToClient(value));
  return list;
}

client::Properties ToClient(const Properties& properties) {
  client::Properties converted;
  for (const auto& [name, value] : properties) {
    converted.push_back({std::string(name.as_string()), ToClient(value)});
  }
  return converted;
}

std::string Text(const Value& value) {
  return std::string(value.is_null() ? "" : value.as_string());
}

client::Value ToClient(const Value& value) {
  switch (value.type()) {
    case Value::Type::kBool:
      return value.as_bool();
    case Value::Type::kInt:
      return value.as_int();
    case Value::Type::kFloat:
      return value.as_float();
    case Value::Type::kTime:
      return client::Time(client::Duration(value.as_micros()));
    case Value::Type::kDuration:
      return client::Duration(value.as_micros());
    case Value::Type::kString:
      return value.as_string();
    case Value::Type::kDate:
      return client::Date(std::chrono::sys_days(std::chrono::days(value.as_micros() / kDay)));
    case Value::Type::kPeriod:
      return client::Period{value.as_months(), client::Duration(value.as_micros())};
    case Value::Type::kMap:
      return client::Map{ToClient(value.as_map())};
    case Value::Type::kList:
      return ToClient(value.as_list());
    case Value::Type::kPath:
      return client::Path{ToClient(value.as_list())};
    case Value::Type::kVertex: {
      const VertexValue& from = value.as_vertex();
      client::Vertex vertex{.id = Text(from.id), .properties = ToClient(from.properties)};
      for (const Value& label : from.labels.as_list()) vertex.labels.push_back(Text(label));
      return vertex;
    }
    case Value::Type::kEdge: {
      const EdgeValue& from = value.as_edge();
      client::Edge edge{Text(from.src), Text(from.type), Text(from.dst), Text(from.id)};
      if (!from.time.is_null()) edge.time = ToClient(from.time).as_time();
      edge.properties = ToClient(from.properties);
      return edge;
    }
    case Value::Type::kNull:
      break;
  }
  return {};
}

UpdateKind ToEngine(client::Update::Kind kind) {
  switch (kind) {
    case client::Update::Kind::kPutEdge:
      return UpdateKind::kPutEdge;
    case client::Update::Kind::kDeleteEdge:
      return UpdateKind::kDeleteEdge;
    case client::Update::Kind::kPutVertex:
      return UpdateKind::kPutVertex;
    case client::Update::Kind::kDeleteVertex:
      return UpdateKind::kDeleteVertex;
    case client::Update::Kind::kTick:
      break;
  }
  return UpdateKind::kTick;
}

}  // namespace

Value ToEngine(const client::Value& value) {
  switch (value.type()) {
    case client::Value::Type::kBool:
      return Value::Bool(value.as_bool());
    case client::Value::Type::kInt:
      return Value::Int(value.as_int());
    case client::Value::Type::kFloat:
      return Value::Float(value.as_float());
    case client::Value::Type::kString:
      return Value::String(value.as_string());
    case client::Value::Type::kList: {
      std::vector<Value> items;
      for (const client::Value& item : value.as_list()) items.push_back(ToEngine(item));
      return Value::List(std::move(items));
    }
    case client::Value::Type::kTime:
      return Value::Time(value.as_time().time_since_epoch().count());
    case client::Value::Type::kDuration:
      return Value::Duration(value.as_duration().count());
    case client::Value::Type::kMap: {
      Properties entries;
      for (const auto& [name, item] : value.as_map().entries)
        entries.push_back({Value::String(name), ToEngine(item)});
      return Value::Map(std::move(entries));
    }
    default:
      GRAPHSUB_CHECK(value.is_null());
      return {};
  }
}

std::map<std::string, Value, std::less<>> ToEngine(
    const std::map<std::string, client::Value>& parameters) {
  std::map<std::string, Value, std::less<>> converted;
  for (const auto& [name, value] : parameters) converted[name] = ToEngine(value);
  return converted;
}

void AddUpdate(const client::Update& update, UpdateBatch& batch) {
  std::vector<Property> properties;
  properties.reserve(update.properties.size());
  for (const auto& [name, value] : update.properties) {
    properties.push_back({Value::String(name), ToEngine(value)});
  }
  Update view{.kind = ToEngine(update.kind),
              .src = update.vertex.empty() ? update.src : update.vertex,
              .type = update.type,
              .dst = update.dst,
              .id = update.id,
              .src_label = update.src_label,
              .dst_label = update.dst_label,
              .properties = properties};
  if (update.if_newer) view.kind = UpdateKind::kPutEdgeIfNewer;
  view.continues = update.continues;
  if (update.time) view.time = update.time->time_since_epoch().count();
  std::vector<Value> labels;
  if (update.labels) {
    for (const std::string& label : *update.labels) labels.push_back(Value::String(label));
    view.labels = labels;
  }
  batch.Add(view);
}

std::string RowToJson(const std::vector<std::string>& columns, Row row) {
  return client::ToJson(client::Row{.columns = std::make_shared<std::vector<std::string>>(columns),
                                    .values = ToClient(row)});
}

}  // namespace graphsub::test
