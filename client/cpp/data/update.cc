#include "client/cpp/data/update.h"

#include <algorithm>
#include <utility>

#include "client/base/text.h"

namespace graphsub::client {
namespace {

bool IsScalar(const Value& value) {
  switch (value.type()) {
    case Value::Type::kBool:
    case Value::Type::kInt:
    case Value::Type::kFloat:
      return true;
    case Value::Type::kString:
      return IsUtf8(value.as_string());
    default:
      return false;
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
    const bool fits = value.type() == Value::Type::kList
                          ? std::ranges::all_of(value.as_list(), IsScalar)
                          : value.is_null() || IsScalar(value);
    if (!fits) {
      return absl::InvalidArgumentError(
          "property " + Quoted(name) +
          " must be a boolean, a number, UTF-8 text or a list of them");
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

void Update::Clear() {
  kind = Kind::kPutEdge;
  for (std::string* text : {&src, &type, &dst, &id, &src_label, &dst_label, &vertex}) text->clear();
  time.reset();
  labels.reset();
  properties.clear();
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
