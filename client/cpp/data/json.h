#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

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

// These write what JsonReader reads back unchanged. So a property that JSON has no type for is
// tagged, as in {"$time":"2026-01-05T10:00:00Z"}: with `$time`, `$zoned_time`, `$date`, `$duration`
// or, if it is not finite, `$float`. {"$map":{...}} holds a map that would pass for one of these.
// The first leaves out `continues`; the second writes {"transaction":[...]}.
void AppendJson(const Update& update, std::string& out);
void AppendTransactionJson(std::span<const Update> updates, std::string& out);

template <typename T>
std::string ToJson(const T& item) {
  std::string out;
  AppendJson(item, out);
  return out;
}

// The value that {TAG: TEXT} stands for, or nothing if `tag` is not one of those above.
std::optional<absl::StatusOr<Value>> ReadTaggedValue(std::string_view tag, std::string_view text);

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

  // The same, but `text` may also be {"transaction":[...]}, with no other key. `updates` is then
  // its list, which may be empty, with `continues` set on all but the last.
  absl::Status ReadUpdates(std::string_view text, std::vector<Update>& updates);

  // An object is a map, unless it is a tagged value.
  absl::StatusOr<Value> ReadValue(std::string_view text);

 private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
  TimeParser parse_time_;
};

}  // namespace graphsub::client
