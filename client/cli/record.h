#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "client/cpp/data/value.h"

namespace graphsub::client::cli {

// A field of a JSON object that a command prints. It converts from a value or from finished JSON.
struct Field {
  struct Json {
    std::string text;
  };

  Field(std::string field_name, const Value& value);
  Field(std::string field_name, Json value);

  std::string name;
  std::string json;
};

Value Number(uint64_t number);
Field::Json Object(const std::vector<Field>& fields);
Field::Json Array(const std::vector<Field::Json>& items);

// Appends the object as one line.
void AppendRecord(const std::vector<Field>& fields, std::string& out);

}  // namespace graphsub::client::cli
