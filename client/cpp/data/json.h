#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/data/event.h"
#include "client/cpp/data/update.h"
#include "client/cpp/data/value.h"

namespace graphsub::client {

// Each appends JSON without a line break. A float always has a point or an exponent; times,
// durations, "NaN", "Infinity" and "-Infinity" are strings; a path is the list of its elements.
void AppendJson(const Value& value, std::string& out);
void AppendJson(const Row& row, std::string& out);
void AppendJson(const Event& event, std::string& out);
void AppendJson(const Update& update, std::string& out);

template <typename T>
std::string ToJson(const T& item) {
  std::string out;
  AppendJson(item, out);
  return out;
}

// Reads JSON texts, reusing its buffers. Not thread-safe. Errors are InvalidArgument.
class JsonReader {
 public:
  using TimeParser = std::function<absl::StatusOr<Time>(std::string_view)>;

  JsonReader() : JsonReader(nullptr) {}
  // `parse_time` reads times in place of ParseTime.
  explicit JsonReader(TimeParser parse_time);
  ~JsonReader();

  // Replaces `update` with the one object in `text`. An edge may lack `src`, `type` or `dst`, so
  // that the caller can fill them in before Validate.
  absl::Status ReadUpdate(std::string_view text, Update& update);

  // Anything but an object.
  absl::StatusOr<Value> ReadValue(std::string_view text);

 private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
  TimeParser parse_time_;
};

}  // namespace graphsub::client
