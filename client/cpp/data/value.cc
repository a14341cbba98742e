#include "client/cpp/data/value.h"

namespace graphsub::client {

Value::Value(List value) : data_(std::make_shared<const List>(std::move(value))) {}
Value::Value(Vertex value) : data_(std::make_shared<const Vertex>(std::move(value))) {}
Value::Value(Edge value) : data_(std::make_shared<const Edge>(std::move(value))) {}
Value::Value(Path value) : data_(std::make_shared<const Path>(std::move(value))) {}
Value::Value(Map value) : data_(std::make_shared<const Map>(std::move(value))) {}
Value::Value(ZonedTime value) : data_(std::make_shared<const ZonedTime>(std::move(value))) {}

void Value::SetString(std::string_view text) {
  if (auto* held = std::get_if<std::string>(&data_)) {
    held->assign(text);
  } else {
    data_.emplace<std::string>(text);
  }
}

bool operator==(const Value& a, const Value& b) {
  if (a.type() != b.type()) return false;
  switch (a.type()) {
    case Value::Type::kList:
      return a.as_list() == b.as_list();
    case Value::Type::kVertex:
      return a.as_vertex() == b.as_vertex();
    case Value::Type::kEdge:
      return a.as_edge() == b.as_edge();
    case Value::Type::kPath:
      return a.as_path() == b.as_path();
    case Value::Type::kMap:
      return a.as_map() == b.as_map();
    case Value::Type::kZonedTime:
      return a.as_zoned_time() == b.as_zoned_time();
    default:
      return a.data_ == b.data_;
  }
}

const Value& FindProperty(const Properties& properties, std::string_view name) {
  static const Value kNull;
  for (const Property& property : properties) {
    if (property.name == name) return property.value;
  }
  return kNull;
}

}  // namespace graphsub::client
