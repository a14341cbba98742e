#include "client/cpp/data/update.h"

#include <algorithm>
#include <utility>

#include "client/base/text.h"

namespace graphsub::client {
namespace {

constexpr int kDeepestProperty = 16;  // As the API allows.

// Null if `value` can be stored, or else what is wrong with it.
const char* FaultOf(const Value& value, int depth) {
  if (depth > kDeepestProperty) return " nests more than 16 lists and maps";
  switch (value.type()) {
    case Value::Type::kString:
      return IsUtf8(value.as_string()) ? nullptr : " holds text that is not UTF-8";
    case Value::Type::kTime:
      return IsValidTime(value.as_time()) ? nullptr : " holds a time outside the years 0 to 9999";
    case Value::Type::kDate:
      return value.as_date().ok() && IsValidTime(std::chrono::sys_days(value.as_date()))
                 ? nullptr
                 : " holds a date that is not in the years 0 to 9999";
    case Value::Type::kZonedTime:
      return IsValidTime(value.as_zoned_time().time) && IsUtf8(value.as_zoned_time().zone)
                 ? nullptr
                 : " holds a time outside the years 0 to 9999, or a zone that is not UTF-8";
    case Value::Type::kList:
      for (const Value& item : value.as_list()) {
        if (const char* fault = FaultOf(item, depth + 1)) return fault;
      }
      return nullptr;
    case Value::Type::kMap:
      for (const auto& [name, item] : value.as_map().entries) {
        if (!IsUtf8(name)) return " holds a name that is not UTF-8";
        if (const char* fault = FaultOf(item, depth + 1)) return fault;
      }
      return nullptr;
    case Value::Type::kVertex:
    case Value::Type::kEdge:
    case Value::Type::kPath:
      return " cannot hold a vertex, an edge or a path";
    default:
      return nullptr;
  }
}

absl::Status ValidateProperties(const Update& update) {
  for (const auto& [name, value] : update.properties) {
    if (name.empty() || !IsUtf8(name)) {
      return absl::InvalidArgumentError("a property's name must be UTF-8 text, and not empty");
    }
    if (name == "id" || (name == "time" && update.kind == Update::Kind::kPutEdge)) {
      return absl::InvalidArgumentError("a property cannot be named " + Quoted(name));
    }
    if (const char* fault = FaultOf(value, 0)) {
      return absl::InvalidArgumentError("property " + Quoted(name) + fault);
    }
  }
  return absl::OkStatus();
}

absl::Status ValidateEdge(const Update& edge) {
  if (edge.src.empty()) return absl::InvalidArgumentError("an edge needs \"src\"");
  if (edge.type.empty()) return absl::InvalidArgumentError("an edge needs \"type\"");
  if (edge.dst.empty()) return absl::InvalidArgumentError("an edge needs \"dst\"");
  if (edge.labels) {
    return absl::InvalidArgumentError(
        R"(an edge has no "labels", but "src_label" and "dst_label")");
  }
  for (const std::string* text :
       {&edge.src, &edge.type, &edge.dst, &edge.id, &edge.src_label, &edge.dst_label}) {
    if (!text->empty() && !IsUtf8(*text)) {
      return absl::InvalidArgumentError(Quoted(*text) + " is not UTF-8");
    }
  }
  return ValidateProperties(edge);
}

absl::Status ValidateVertex(const Update& update) {
  if (update.vertex.empty() || !IsUtf8(update.vertex)) {
    return absl::InvalidArgumentError("\"vertex\" must be UTF-8 text, and not empty");
  }
  const auto unfit = [](const std::string& label) { return label.empty() || !IsUtf8(label); };
  if (update.labels && std::ranges::any_of(*update.labels, unfit)) {
    return absl::InvalidArgumentError("a label must be UTF-8 text, and not empty");
  }
  return ValidateProperties(update);
}

}  // namespace

Update Update::PutEdge(std::string src, std::string type, std::string dst) {
  return {.src = std::move(src), .type = std::move(type), .dst = std::move(dst)};
}

Update Update::DeleteEdge(std::string src, std::string type, std::string dst) {
  Update update = PutEdge(std::move(src), std::move(type), std::move(dst));
  update.kind = Kind::kDeleteEdge;
  return update;
}

Update Update::PutVertex(std::string id) {
  return {.kind = Kind::kPutVertex, .vertex = std::move(id)};
}

Update Update::DeleteVertex(std::string id) {
  return {.kind = Kind::kDeleteVertex, .vertex = std::move(id)};
}

Update Update::Tick(Time time) { return {.kind = Kind::kTick, .time = time}; }

Update& Update::WithId(std::string edge_id) & {
  id = std::move(edge_id);
  return *this;
}

Update& Update::At(Time event_time) & {
  time = event_time;
  return *this;
}

Update& Update::WithEndLabels(std::string of_src, std::string of_dst) & {
  src_label = std::move(of_src);
  dst_label = std::move(of_dst);
  return *this;
}

Update& Update::WithLabels(std::vector<std::string> vertex_labels) & {
  labels = std::move(vertex_labels);
  return *this;
}

Update& Update::Set(std::string name, Value value) & {
  properties.push_back({.name = std::move(name), .value = std::move(value)});
  return *this;
}

Update& Update::IfNewer() & {
  if_newer = true;
  return *this;
}

void Update::Clear() {
  if_newer = false;
  continues = false;
  kind = Kind::kPutEdge;
  for (std::string* text : {&src, &type, &dst, &id, &src_label, &dst_label, &vertex}) text->clear();
  time.reset();
  labels.reset();
  properties.clear();
}

void MakeTransaction(std::span<Update> updates) {
  for (Update& update : updates) update.continues = &update != &updates.back();
}

absl::Status Validate(const Update& update) {
  switch (update.kind) {
    case Update::Kind::kPutEdge:
    case Update::Kind::kDeleteEdge:
      return ValidateEdge(update);
    case Update::Kind::kPutVertex:
    case Update::Kind::kDeleteVertex:
      return ValidateVertex(update);
    case Update::Kind::kTick:
      break;
  }
  return update.time ? absl::OkStatus() : absl::InvalidArgumentError("a tick needs a time");
}

}  // namespace graphsub::client
