#include "client/cli/patterns.h"

#include <utility>

#include "client/base/text.h"
#include "client/cli/commands.h"
#include "client/cli/output.h"
#include "client/cpp/data/json.h"
#include "client/files/reader.h"

namespace graphsub::client::cli {
namespace {

absl::StatusOr<Parameters> ReadParameters(const std::vector<std::string>& assignments) {
  Parameters parameters;
  JsonReader json;
  for (const std::string& assignment : assignments) {
    const size_t equals = assignment.find('=');
    const size_t start = assignment.starts_with('$') ? 1 : 0;
    if (equals == std::string::npos || equals == start) {
      return absl::InvalidArgumentError("--param needs NAME=VALUE, not " + Quoted(assignment));
    }
    const std::string text = assignment.substr(equals + 1);
    parameters[assignment.substr(start, equals - start)] = json.ReadValue(text).value_or(text);
  }
  return parameters;
}

absl::StatusOr<std::vector<FilePattern>> ReadPatterns(const Arguments& arguments) {
  const std::string& path = arguments.pattern_file;
  if (path.empty() == arguments.pattern.empty()) {
    return absl::InvalidArgumentError("give either a pattern or --file");
  }
  if (path.empty()) {
    return std::vector<FilePattern>{{.name = arguments.name, .text = arguments.pattern}};
  }
  const absl::StatusOr<std::string> text = ReadTextFile(path, arguments.read.encoding);
  if (!text.ok()) return text.status();
  absl::StatusOr<std::vector<FilePattern>> split = SplitPatterns(*text);
  if (!split.ok()) {
    return absl::InvalidArgumentError(path + ", " + std::string(split.status().message()));
  }
  std::vector<FilePattern> patterns = *std::move(split);
  if (patterns.empty()) return absl::InvalidArgumentError(path + " holds no pattern");
  if (arguments.name.empty()) return patterns;
  if (patterns.size() == 1) patterns[0].name = arguments.name;
  std::erase_if(patterns, [&](const FilePattern& other) { return other.name != arguments.name; });
  if (patterns.empty()) {
    return absl::InvalidArgumentError(path + " has no pattern named " + Quoted(arguments.name));
  }
  return patterns;
}

}  // namespace

absl::StatusOr<Patterns> Patterns::Load(const Arguments& arguments) {
  if (arguments.after && !arguments.durable) {
    return absl::InvalidArgumentError("--after needs --durable: no other subscription can resume");
  }
  const absl::StatusOr<Parameters> parameters = ReadParameters(arguments.parameters);
  if (!parameters.ok()) return parameters.status();
  absl::StatusOr<std::vector<FilePattern>> places = ReadPatterns(arguments);
  if (!places.ok()) return places.status();

  Patterns patterns;
  patterns.path_ = arguments.pattern_file == "-" ? "standard input" : arguments.pattern_file;
  patterns.places_ = *std::move(places);
  for (const FilePattern& place : patterns.places_) {
    if (arguments.durable && place.name.empty()) {
      return absl::InvalidArgumentError(
          patterns.path_.empty()
              ? "a durable subscription needs --name"
              : LocateInFile(patterns.path_, place, "a durable pattern needs a `// name:` line"));
    }
    patterns.subscriptions_.push_back({.pattern = place.text,
                                       .name = place.name,
                                       .parameters = *parameters,
                                       .snapshot = !arguments.no_snapshot,
                                       .durable = arguments.durable,
                                       .after = arguments.after});
  }
  return patterns;
}

absl::StatusOr<Patterns> Patterns::LoadOne(const Arguments& arguments) {
  absl::StatusOr<Patterns> patterns = Load(arguments);
  if (!patterns.ok() || patterns->places_.size() == 1) return patterns;
  return absl::InvalidArgumentError(patterns->path_ + " holds " +
                                    Count(patterns->places_.size(), "pattern") +
                                    "; choose one with --name");
}

std::vector<Rule> Patterns::rules() const {
  std::vector<Rule> rules;
  rules.reserve(subscriptions_.size());
  for (const Subscription& each : subscriptions_) {
    rules.push_back({.name = each.name, .pattern = each.pattern, .parameters = each.parameters});
  }
  return rules;
}

absl::Status Patterns::Locate(const absl::Status& error) const {
  const ErrorDetails details = GetErrorDetails(error);
  const bool located = details.index || details.reason == ErrorReason::kInvalidPattern;
  return located ? Locate(error, details.index.value_or(0)) : error;
}

absl::Status Patterns::Locate(const absl::Status& error, size_t index) const {
  if (path_.empty() || index >= places_.size()) return error;
  return {error.code(), LocateInFile(path_, places_[index], std::string(error.message()))};
}

absl::StatusOr<EventStream> Patterns::Subscribe(const Arguments& arguments,
                                                const std::stop_token& stop) const {
  const absl::StatusOr<Client> client = Connect(arguments, stop);
  if (!client.ok()) return client.status();
  SubscribeOptions options = arguments.subscribe;
  if (arguments.progress) options.progress_interval = std::chrono::milliseconds(500);
  absl::StatusOr<EventStream> stream = client->SubscribeAll(subscriptions_, options);
  if (!stream.ok()) return Locate(stream.status());
  return stream;
}

absl::Status EndOfSubscribing(const Arguments& arguments, const std::stop_token& stop,
                              const absl::Status& status) {
  if (status == OutputClosed()) return status;
  if (!stop.stop_requested() || !(status.ok() || absl::IsCancelled(status))) {
    // Whatever ends a running subscription is a failure, not wrong usage.
    return status.ok() ? status : absl::AbortedError(status.message());
  }
  return arguments.subscribe.until ? absl::CancelledError("interrupted before --until was reached")
                                   : absl::OkStatus();
}

}  // namespace graphsub::client::cli
