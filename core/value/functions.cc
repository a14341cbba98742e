#include "core/value/functions.h"

#include <re2/re2.h>

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

#include "absl/container/flat_hash_map.h"
#include "core/value/calendar.h"
#include "core/value/format.h"
#include "core/value/function_registry.h"
#include "core/value/temporal.h"

namespace graphsub {
namespace {

using Type = Value::Type;

// RE2's own memory bound starts only after parsing, where each `\pL` takes kilobytes.
constexpr size_t kMaxRegexTextBytes = 4096;

std::unique_ptr<RE2> CompileRegex(std::string_view text) {
  constexpr int64_t kMaxRegexBytes = int64_t{1} << 20;
  RE2::Options options;
  options.set_log_errors(false);
  options.set_never_capture(true);
  options.set_max_mem(kMaxRegexBytes);
  return std::make_unique<RE2>(re2::StringPiece(text.data(), text.size()), options);
}

bool HaveTheirTypes(const FunctionInfo& info, Row arguments) {
  for (size_t i = 0; i < arguments.size(); ++i) {
    if ((info.parameter(i) & SetOf(arguments[i].type())) == 0) return false;
  }
  return true;
}

}  // namespace

class Functions::RegexCache {
 public:
  CallResult Match(std::string_view text, const Value& regex) {
    if (regex.as_string().size() > kMaxRegexTextBytes) return std::nullopt;
    const RE2& compiled = Find(regex);
    if (!compiled.ok()) return std::nullopt;
    return Value::Bool(RE2::FullMatch(re2::StringPiece(text.data(), text.size()), compiled));
  }

 private:
  static constexpr size_t kCapacity = 1024;

  const RE2& Find(const Value& regex) {
    if (const auto found = compiled_.find(regex); found != compiled_.end()) return *found->second;
    // An arbitrary victim: evicting the oldest would miss every time on a cycle of patterns.
    if (compiled_.size() == kCapacity) compiled_.erase(compiled_.begin());
    return *compiled_.emplace(regex, CompileRegex(regex.as_string())).first->second;
  }

  absl::flat_hash_map<Value, std::unique_ptr<RE2>> compiled_;
};

Functions::Functions() : regexes_(std::make_unique<RegexCache>()) {}
Functions::~Functions() = default;

std::optional<Value> Functions::Call(Function function, Row arguments) {
  const FunctionInfo& info = InfoOf(function);
  if (info.traits.sees_null) return info.call(arguments);
  if (std::ranges::any_of(arguments, &Value::is_null)) return Value();
  if (!HaveTheirTypes(info, arguments)) return std::nullopt;
  if (function != Function::kMatches) return info.call(arguments);
  if (arguments[0].type() != Type::kString || arguments[1].type() != Type::kString) return Value();
  return regexes_->Match(arguments[0].as_string(), arguments[1]);
}

uint64_t StepsOf(Function function, Row arguments) {
  const FunctionInfo& info = InfoOf(function);
  if (info.traits.steps == nullptr || !HaveTheirTypes(info, arguments)) return 0;
  return info.traits.steps(arguments);
}

absl::Status CheckLastArgument(Function function, const Value& value) {
  if (value.is_null()) return absl::OkStatus();
  const bool is_text = value.type() == Type::kString;
  const std::string_view text = is_text ? value.as_string() : "";
  if (function == Function::kIn && value.type() != Type::kList) {
    return absl::InvalidArgumentError("expected a list after IN");
  }
  if ((function == Function::kDuration || function == Function::kDatetime ||
       function == Function::kDate) &&
      !Functions().Call(function, {&value, 1})) {
    if (value.type() == Type::kMap) {
      return absl::InvalidArgumentError(
          function == Function::kDuration
              ? "expected amounts of years, months, weeks, days, hours, minutes, seconds, "
                "milliseconds or microseconds"
              : "expected valid fields of a date or time, such as {year: 2026, month: 1, day: 5}");
    }
    if (function == Function::kDuration) return ParseIsoPeriod(text).status();
    return (function == Function::kDate ? ParseIsoDate(text) : ParseIsoZonedTime(text)).status();
  }
  if (function == Function::kMatches) {
    if (!is_text) return absl::InvalidArgumentError("expected a regular expression in a string");
    if (text.size() > kMaxRegexTextBytes) {
      return absl::InvalidArgumentError("this text exceeds the regular expression size limit of " +
                                        std::to_string(kMaxRegexTextBytes));
    }
    if (const auto regex = CompileRegex(text); !regex->ok()) {
      constexpr size_t kMaxReasonBytes = 120;
      const Value reason = Value::String(regex->error().substr(0, kMaxReasonBytes));
      return absl::InvalidArgumentError("invalid RE2 regular expression: " + FormatValue(reason));
    }
  }
  return absl::OkStatus();
}

std::optional<Value> ReadProperty(const Value& owner, const Value& name) {
  const std::string_view key = name.as_string();
  switch (owner.type()) {
    case Type::kNull:
      return Value();
    case Type::kVertex:
      return key == "id" ? owner.as_vertex().id : FindProperty(owner.as_vertex().properties, name);
    case Type::kEdge:
      if (key == "id") return owner.as_edge().id;
      if (key == "time") return owner.as_edge().time;
      return FindProperty(owner.as_edge().properties, name);
    case Type::kMap:
      return FindProperty(owner.as_map(), name);
    case Type::kTime:
    case Type::kDate:
      return TimeField(owner, key);
    case Type::kDuration:
    case Type::kPeriod:
      return DurationField(owner, key);
    default:
      return std::nullopt;
  }
}

}  // namespace graphsub
