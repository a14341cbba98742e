#include "client/files/graph_element.h"

#include <algorithm>

#include "client/files/paths.h"
#include "client/files/words.h"

namespace graphsub::client::files {

GraphElement GraphElement::OfVertex(Value id) {
  GraphElement element;
  element.SetField("vertex", std::move(id));
  return element;
}

GraphElement GraphElement::OfEdge(Value src, Value dst) {
  GraphElement element;
  element.SetField("src", std::move(src));
  element.SetField("dst", std::move(dst));
  return element;
}

std::optional<Value> GraphElement::FromApoc(const Value& record) {
  const std::string_view kind = TextMember(record, "type");
  const auto is_apoc_key = [](const Property& field) {
    return IsOneOf(field.name, "type id labels label properties start end");
  };
  if ((kind != "node" && kind != "relationship") ||
      !std::ranges::all_of(record.as_map().entries, is_apoc_key)) {
    return std::nullopt;
  }
  const auto end = [&](const char* name) {
    const Value& vertex = Member(record, name);
    return IsMap(vertex) ? Member(vertex, "id") : vertex;
  };
  GraphElement element =
      kind == "node" ? OfVertex(Member(record, "id")) : OfEdge(end("start"), end("end"));
  if (kind == "node") {
    element.SetField("labels", Member(record, "labels"));
  } else {
    element.SetField("type", Member(record, "label"));
    element.SetField("id", Member(record, "id"));
  }
  if (const Value& properties = Member(record, "properties"); IsMap(properties)) {
    for (const auto& [name, value] : properties.as_map().entries) element.AddAttribute(name, value);
  }
  return std::move(element).ToRecord();
}

void GraphElement::SetField(std::string name, Value value) {
  if (!value.is_null()) fields_.push_back({std::move(name), std::move(value)});
}

void GraphElement::AddAttribute(std::string name, Value value) {
  if (name == "id") name = kRenamedId;
  const bool reserved =
      IsOneOf(name, "src dst vertex src_label dst_label labels op tick properties") ||
      (name == "type" && (Has("type") || !IsText(value)));
  (reserved ? reserved_ : fields_).push_back({std::move(name), std::move(value)});
}

Value GraphElement::ToRecord() && {
  if (!reserved_.empty()) SetField("properties", Map{std::move(reserved_)});
  return Map{std::move(fields_)};
}

}  // namespace graphsub::client::files
