#include "client/files/json_parser.h"

#include <simdjson.h>

#include <string>
#include <utility>

#include "absl/strings/str_replace.h"
#include "client/base/text.h"
#include "client/cpp/data/json.h"

namespace graphsub::client::files {
namespace {

// simdjson does not say where it stopped, so this names the usual causes.
std::string ParseFailure(simdjson::error_code error, std::string_view text) {
  if (!IsUtf8(text)) return "the text is not UTF-8; give its --encoding";
  const std::string compact = absl::StrReplaceAll(std::string(text), {{" ", ""}, {"\n", ""}});
  const auto has = [&](const char* part) { return compact.find(part) != std::string::npos; };
  if (has(":NaN") || has(":Infinity") || has(":-Infinity")) {
    return "invalid JSON: it has no NaN or Infinity; write null";
  }
  if (has(",}") || has(",]")) return "invalid JSON: a comma stands before a closing bracket";
  if (compact.starts_with("{'")) return "invalid JSON: its strings have double quotes";
  return std::string("invalid JSON: ") + (error == simdjson::NUMBER_ERROR
                                              ? "a number is malformed, or too large for 64 bits"
                                              : simdjson::error_message(error));
}

}  // namespace

struct JsonParser::State {
  using Element = simdjson::dom::element;
  using Type = simdjson::dom::element_type;

  Value ToValue(Element element) {
    switch (element.type()) {
      case Type::STRING:
        return element.get_string().value_unsafe();
      case Type::INT64:
        return element.get_int64().value_unsafe();
      case Type::UINT64:
        return std::to_string(element.get_uint64().value_unsafe());
      case Type::DOUBLE:
        return element.get_double().value_unsafe();
      case Type::BOOL:
        return element.get_bool().value_unsafe();
      case Type::ARRAY:
        return ToList(element.get_array().value_unsafe());
      case Type::OBJECT:
        return ToMap(element.get_object().value_unsafe());
      default:
        return {};
    }
  }

  Value ToList(simdjson::dom::array items) {
    List list;
    list.reserve(items.size());
    for (const Element item : items) list.push_back(ToValue(item));
    return list;
  }

  Value ToMap(simdjson::dom::object object) {
    if (object.size() == 1 && object.begin().key().starts_with('$')) {
      const auto [tag, content] = *object.begin();
      if (tag == "$map" && content.is_object()) {
        object = content.get_object().value_unsafe();
      } else if (content.is_string()) {
        const std::string_view text = content.get_string().value_unsafe();
        // MongoDB writes its times under the tag of our dates.
        const bool is_time = tag == "$date" && text.find('T') != std::string_view::npos;
        if (auto value = ReadTaggedValue(is_time ? "$time" : tag, text)) {
          failure.Update(value->status());
          return value->value_or(Value());
        }
      }
    }
    Map map;
    map.entries.reserve(object.size());
    for (const auto [key, item] : object) {
      Property& entry = map.entries.emplace_back();
      entry.name.append(key);
      if (std::string_view text; item.get(text) == simdjson::SUCCESS) {
        entry.value.SetString(text);
      } else {
        entry.value = ToValue(item);
      }
    }
    return map;
  }

  simdjson::dom::parser parser;
  std::string padded;
  absl::Status failure;
};

JsonParser::JsonParser() : state_(std::make_unique<State>()) {}
JsonParser::~JsonParser() = default;

absl::StatusOr<Value> JsonParser::Parse(std::string_view text) {
  state_->padded.assign(text).append(simdjson::SIMDJSON_PADDING, ' ');
  simdjson::dom::element root;
  const simdjson::error_code error =
      state_->parser.parse(state_->padded.data(), text.size(), false).get(root);
  if (error != simdjson::SUCCESS) return absl::InvalidArgumentError(ParseFailure(error, text));
  Value value = state_->ToValue(root);
  if (!state_->failure.ok()) return std::exchange(state_->failure, {});
  return value;
}

}  // namespace graphsub::client::files
