#pragma once

#include <memory>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/cpp/data/value.h"

namespace graphsub::client::files {

// Reads other programs' JSON. Unlike JsonReader, it keeps an unsigned 64-bit id as the text of its
// digits, and names the usual mistakes. Not thread-safe.
class JsonParser {
 public:
  JsonParser();
  ~JsonParser();

  absl::StatusOr<Value> Parse(std::string_view text);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace graphsub::client::files
