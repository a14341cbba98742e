#include "client/cli/record.h"

#include <algorithm>
#include <utility>

#include "client/base/text.h"
#include "client/cpp/data/json.h"

namespace graphsub::client::cli {

Field::Field(std::string field_name, const Value& value)
    : name(std::move(field_name)), json(ToJson(value)) {}

Field::Field(std::string field_name, Json value)
    : name(std::move(field_name)), json(std::move(value.text)) {}

Value Number(uint64_t number) {
  return static_cast<int64_t>(std::min<uint64_t>(number, INT64_MAX));
}

Field::Json Object(const std::vector<Field>& fields) {
  std::string text = "{";
  for (const Field& field : fields) {
    if (text.size() > 1) text += ',';
    AppendJsonString(field.name, text);
    text += ":" + field.json;
  }
  return {text + "}"};
}

Field::Json Array(const std::vector<Field::Json>& items) {
  std::string text = "[";
  for (const Field::Json& item : items) text += (text.size() > 1 ? "," : "") + item.text;
  return {text + "]"};
}

void AppendRecord(const std::vector<Field>& fields, std::string& out) {
  out += Object(fields).text + "\n";
}

}  // namespace graphsub::client::cli
