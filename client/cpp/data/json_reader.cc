#include <simdjson.h>

#include <array>
#include <charconv>
#include <limits>
#include <optional>
#include <utility>

#include "client/base/text.h"
#include "client/cpp/data/json.h"

namespace graphsub::client {
namespace {

using Element = simdjson::dom::element;
using JsonType = simdjson::dom::element_type;
using Kind = Update::Kind;
using TimeParser = JsonReader::TimeParser;

absl::Status Invalid(std::string_view key, const std::string& reason) {
  return absl::InvalidArgumentError(Quoted(key) + " " + reason);
}

absl::StatusOr<Value> ToValue(Element element);

absl::StatusOr<Value> ToMap(simdjson::dom::object object) {
  Map map;
  for (const auto [key, item] : object) {
    absl::StatusOr<Value> value = ToValue(item);
    if (!value.ok()) return value;
    map.entries.push_back({.name = std::string(key), .value = *std::move(value)});
  }
  return Value(std::move(map));
}

template <typename T>
absl::StatusOr<Value> Untagged(const absl::StatusOr<T>& parsed) {
  if (parsed.ok()) return Value(*parsed);
  return absl::InvalidArgumentError("is invalid: " + std::string(parsed.status().message()));
}

absl::StatusOr<Value> FromObject(simdjson::dom::object object) {
  if (object.size() != 1) return ToMap(object);
  const auto [tag, content] = *object.begin();
  if (tag == "$map" && content.is_object()) return ToMap(content.get_object().value_unsafe());
  if (!content.is_string()) return ToMap(object);
  auto tagged = ReadTaggedValue(tag, content.get_string().value_unsafe());
  return tagged ? *std::move(tagged) : ToMap(object);
}

absl::StatusOr<Value> ToValue(Element element) {
  switch (element.type()) {
    case JsonType::NULL_VALUE:
      return Value();
    case JsonType::BOOL:
      return Value(element.get_bool().value_unsafe());
    case JsonType::INT64:
      return Value(element.get_int64().value_unsafe());
    case JsonType::DOUBLE:
      return Value(element.get_double().value_unsafe());
    case JsonType::STRING:
      return Value(element.get_string().value_unsafe());
    case JsonType::ARRAY:
      break;
    case JsonType::OBJECT:
      return FromObject(element.get_object().value_unsafe());
    default:
      return absl::InvalidArgumentError("does not fit a 64-bit signed integer");
  }
  List list;
  const simdjson::dom::array items = element.get_array().value_unsafe();
  for (const Element item : items) {
    absl::StatusOr<Value> value = ToValue(item);
    if (!value.ok()) return value;
    list.push_back(*std::move(value));
  }
  return Value(std::move(list));
}

absl::Status ReadProperty(std::string_view key, Element element, Update& update) {
  absl::StatusOr<Value> value = ToValue(element);
  if (!value.ok()) return Invalid(key, std::string(value.status().message()));
  update.properties.push_back({.name = std::string(key), .value = *std::move(value)});
  return absl::OkStatus();
}

absl::Status ReadProperties(Element element, Update& update) {
  if (element.is_null()) return absl::OkStatus();
  simdjson::dom::object object;
  if (element.get(object) != simdjson::SUCCESS) return Invalid("properties", "must be an object");
  for (const auto [key, value] : object) {
    if (absl::Status status = ReadProperty(key, value, update); !status.ok()) return status;
  }
  return absl::OkStatus();
}

absl::Status ReadText(std::string_view key, Element element, std::string& text) {
  if (element.is_string()) {
    text = element.get_string().value_unsafe();
  } else if (!element.is_null()) {
    return Invalid(key, "must be text");
  }
  return absl::OkStatus();
}

absl::Status ReadId(std::string_view key, Element element, std::string& id) {
  if (element.type() == JsonType::INT64) {
    id = std::to_string(element.get_int64().value_unsafe());
  } else if (element.type() == JsonType::UINT64) {
    id = std::to_string(element.get_uint64().value_unsafe());
  } else if (!ReadText(key, element, id).ok()) {
    return Invalid(key, "must be text or an integer");
  }
  return absl::OkStatus();
}

absl::Status ReadTime(std::string_view key, Element element, const TimeParser& parse_time,
                      Update& update) {
  if (element.is_null()) return absl::OkStatus();
  std::string text;
  if (element.type() == JsonType::DOUBLE) {
    // The shortest digits that give this double are the ones that were written.
    std::array<char, 400> digits;
    const double number = element.get_double().value_unsafe();
    text.assign(digits.data(),
                std::to_chars(digits.begin(), digits.end(), number, std::chars_format::fixed).ptr);
  } else if (!ReadId(key, element, text).ok()) {
    return Invalid(key, "must be text or an epoch number");
  }
  const absl::StatusOr<Time> time = parse_time ? parse_time(text) : ParseTime(text);
  if (!time.ok()) return Invalid(key, "is invalid: " + std::string(time.status().message()));
  update.time = *time;
  return absl::OkStatus();
}

absl::Status ReadLabels(Element element, Update& update) {
  if (element.is_null()) return absl::OkStatus();
  std::vector<std::string>& labels = update.labels.emplace();
  simdjson::dom::array items;
  if (element.get(items) != simdjson::SUCCESS) {
    return ReadText("labels", element, labels.emplace_back());
  }
  for (const Element item : items) {
    if (!item.is_string()) return Invalid("labels", "must be a list of text");
    labels.emplace_back(item.get_string().value_unsafe());
  }
  return absl::OkStatus();
}

absl::StatusOr<Kind> ReadKind(simdjson::dom::object object, bool& if_newer) {
  bool vertex = false;
  bool tick = false;
  std::string op;
  for (const auto [key, value] : object) {
    if (value.is_null()) continue;
    vertex = vertex || key == "vertex";
    tick = tick || key == "tick";
    if (key == "op" && !ReadText(key, value, op).ok()) return Invalid(key, "must be text");
  }
  if (op == "delete") {
    if (tick) return Invalid("tick", "cannot be deleted");
    return vertex ? Kind::kDeleteVertex : Kind::kDeleteEdge;
  }
  if_newer = op == "put_if_newer" && !vertex && !tick;
  if (!op.empty() && op != "put" && op != "put_if_newer") {
    return Invalid("op", R"(must be "put", "put_if_newer" or "delete", not )" + Quoted(op));
  }
  if (tick) return Kind::kTick;
  return vertex ? Kind::kPutVertex : Kind::kPutEdge;
}

absl::Status ReadOtherField(std::string_view key, Element value, Update& update) {
  // A delete may be a copy of the put that it undoes.
  if (update.kind == Kind::kDeleteEdge || update.kind == Kind::kDeleteVertex) {
    return absl::OkStatus();
  }
  return key == "properties" ? ReadProperties(value, update) : ReadProperty(key, value, update);
}

absl::Status ReadEdgeField(std::string_view key, Element value, const TimeParser& parse_time,
                           Update& update) {
  if (key == "src") return ReadId(key, value, update.src);
  if (key == "dst") return ReadId(key, value, update.dst);
  if (key == "type") return ReadText(key, value, update.type);
  if (key == "id") return ReadId(key, value, update.id);
  if (update.kind == Kind::kPutEdge) {
    if (key == "time") return ReadTime(key, value, parse_time, update);
    if (key == "src_label") return ReadText(key, value, update.src_label);
    if (key == "dst_label") return ReadText(key, value, update.dst_label);
    if (key == "labels") return ReadLabels(value, update);
  }
  return key == "vertex" ? absl::OkStatus() : ReadOtherField(key, value, update);
}

absl::Status ReadVertexField(std::string_view key, Element value, Update& update) {
  if (key == "vertex") return ReadId(key, value, update.vertex);
  if (key == "labels" && update.kind == Kind::kPutVertex) return ReadLabels(value, update);
  if (key == "src" || key == "dst" || key == "id" || key == "src_label" || key == "dst_label") {
    return value.is_null() ? absl::OkStatus() : Invalid(key, "cannot stand beside \"vertex\"");
  }
  return ReadOtherField(key, value, update);
}

absl::Status ReadField(std::string_view key, Element value, const TimeParser& parse_time,
                       Update& update) {
  if (key == "op") return absl::OkStatus();
  if (key == "tick") return ReadTime(key, value, parse_time, update);
  if (update.kind == Kind::kTick) {
    return value.is_null() ? absl::OkStatus() : Invalid(key, "cannot stand beside \"tick\"");
  }
  return update.kind == Kind::kPutEdge || update.kind == Kind::kDeleteEdge
             ? ReadEdgeField(key, value, parse_time, update)
             : ReadVertexField(key, value, update);
}

// What {"transaction": ...} holds. Beside other keys, `transaction` names a property.
std::optional<Element> TransactionOf(Element element) {
  simdjson::dom::object object;
  if (element.get(object) != simdjson::SUCCESS || object.size() != 1) return std::nullopt;
  const auto [key, content] = *object.begin();
  return key == "transaction" ? std::optional(content) : std::nullopt;
}

absl::Status ToUpdate(Element element, const TimeParser& parse_time, Update& update) {
  update.Clear();
  simdjson::dom::object object;
  if (element.get(object) != simdjson::SUCCESS) {
    return absl::InvalidArgumentError("an update must be a JSON object");
  }
  const absl::StatusOr<Kind> kind = ReadKind(object, update.if_newer);
  if (!kind.ok()) return kind.status();
  update.kind = *kind;
  for (const auto [key, value] : object) {
    if (absl::Status status = ReadField(key, value, parse_time, update); !status.ok()) {
      return status;
    }
  }
  return absl::OkStatus();
}

absl::Status ToTransaction(Element element, const TimeParser& parse_time,
                           std::vector<Update>& updates) {
  simdjson::dom::array items;
  if (element.get(items) != simdjson::SUCCESS) {
    return Invalid("transaction", "must be a list of updates");
  }
  updates.clear();
  for (const Element item : items) {
    if (TransactionOf(item)) return absl::InvalidArgumentError("transactions do not nest");
    const absl::Status status = ToUpdate(item, parse_time, updates.emplace_back());
    if (!status.ok()) {
      return absl::InvalidArgumentError("update " + std::to_string(updates.size()) +
                                        " of the transaction: " + std::string(status.message()));
    }
  }
  MakeTransaction(updates);
  return absl::OkStatus();
}

}  // namespace

std::optional<absl::StatusOr<Value>> ReadTaggedValue(std::string_view tag, std::string_view text) {
  if (tag == "$time") return Untagged(ParseTime(text));
  if (tag == "$date") return Untagged(ParseDate(text));
  if (tag == "$zoned_time") return Untagged(ParseZonedTime(text));
  if (tag == "$duration") {
    const absl::StatusOr<Duration> fixed = ParseDuration(text);
    return fixed.ok() ? Untagged(fixed) : Untagged(ParsePeriod(text));
  }
  if (tag != "$float") return std::nullopt;
  if (text == "NaN") return Value(std::numeric_limits<double>::quiet_NaN());
  if (text == "Infinity") return Value(std::numeric_limits<double>::infinity());
  if (text == "-Infinity") return Value(-std::numeric_limits<double>::infinity());
  return absl::InvalidArgumentError(R"(has a "$float" other than NaN, Infinity or -Infinity)");
}

struct JsonReader::Parser {
  absl::Status Parse(std::string_view text, Element& element) {
    padded.assign(text);
    padded.append(simdjson::SIMDJSON_PADDING, ' ');
    const simdjson::error_code error = parser.parse(padded.data(), text.size(), false).get(element);
    if (error == simdjson::SUCCESS) return absl::OkStatus();
    return absl::InvalidArgumentError(std::string("invalid JSON: ") +
                                      (error == simdjson::NUMBER_ERROR
                                           ? "a number is malformed, or too large for 64 bits"
                                           : simdjson::error_message(error)));
  }

  simdjson::dom::parser parser;
  std::string padded;
};

JsonReader::JsonReader(TimeParser parse_time)
    : parser_(std::make_unique<Parser>()), parse_time_(std::move(parse_time)) {}
JsonReader::~JsonReader() = default;

absl::Status JsonReader::ReadUpdate(std::string_view text, Update& update) {
  update.Clear();
  Element root;
  if (absl::Status status = parser_->Parse(text, root); !status.ok()) return status;
  if (TransactionOf(root)) {
    return absl::InvalidArgumentError("a transaction stands where one update is expected");
  }
  return ToUpdate(root, parse_time_, update);
}

absl::Status JsonReader::ReadUpdates(std::string_view text, std::vector<Update>& updates) {
  Element root;
  if (absl::Status status = parser_->Parse(text, root); !status.ok()) return status;
  if (const std::optional<Element> list = TransactionOf(root)) {
    return ToTransaction(*list, parse_time_, updates);
  }
  updates.resize(1);
  return ToUpdate(root, parse_time_, updates.front());
}

absl::StatusOr<Value> JsonReader::ReadValue(std::string_view text) {
  Element root;
  if (absl::Status status = parser_->Parse(text, root); !status.ok()) return status;
  absl::StatusOr<Value> value = ToValue(root);
  if (!value.ok()) return Invalid(text, std::string(value.status().message()));
  return value;
}

}  // namespace graphsub::client
