#include "core/value/functions.h"

#include <re2/re2.h>

#include <algorithm>
#include <compare>
#include <cstddef>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "core/value/arithmetic.h"
#include "core/value/bounded.h"
#include "core/value/compare.h"
#include "core/value/format.h"
#include "core/value/temporal.h"
#include "core/value/unicode.h"

namespace graphsub {
namespace {

using Type = Value::Type;
using Result = std::optional<Value>;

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

bool AreStrings(Row arguments) {
  return arguments[0].type() == Type::kString && arguments[1].type() == Type::kString;
}

// AND if `decisive` is false, OR if it is true.
Result Connect(Row operands, bool decisive) {
  Result result = Value::Bool(!decisive);
  for (const Value& operand : operands) {
    if (operand.type() == Type::kBool) {
      if (operand.as_bool() == decisive) return operand;
    } else if (!operand.is_null()) {
      result.reset();
    } else if (result) {
      result = Value();
    }
  }
  return result;
}

Result Xor(Row operands) {
  bool odd = false;
  for (const Value& operand : operands) {
    if (operand.type() != Type::kBool) return std::nullopt;
    odd = odd != operand.as_bool();
  }
  return Value::Bool(odd);
}

Value TestEquality(Row arguments, bool wanted) {
  const std::optional<bool> equal = Equals(arguments[0], arguments[1]);
  return equal ? Value::Bool(*equal == wanted) : Value();
}

Value TestOrder(Row arguments, bool (*test)(std::partial_ordering)) {
  const auto order = Compare(arguments[0], arguments[1]);
  return order ? Value::Bool(test(*order)) : Value();
}

Result In(const Value& needle, const Value& list) {
  if (list.is_null()) return Value();
  if (list.type() != Type::kList) return std::nullopt;
  bool unknown = false;
  for (const Value& item : list.as_list()) {
    const std::optional<bool> equal = Equals(needle, item);
    if (equal == true) return Value::Bool(true);
    unknown = unknown || !equal.has_value();
  }
  return unknown ? Value() : Value::Bool(false);
}

Value Case(Row arguments) {
  for (size_t i = 0; i + 1 < arguments.size(); i += 2) {
    if (arguments[i].is_true()) return arguments[i + 1];
  }
  return arguments.back();
}

Value Coalesce(Row arguments) {
  const auto found = std::ranges::find_if_not(arguments, &Value::is_null);
  return found == arguments.end() ? Value() : *found;
}

Value TestText(Function function, Row arguments) {
  if (!AreStrings(arguments)) return {};
  const std::string_view text = arguments[0].as_string();
  const std::string_view part = arguments[1].as_string();
  if (function == Function::kStartsWith) return Value::Bool(text.starts_with(part));
  if (function == Function::kEndsWith) return Value::Bool(text.ends_with(part));
  // Unlike find, memmem takes linear time on any input.
  return Value::Bool(memmem(text.data(), text.size(), part.data(), part.size()) != nullptr);
}

Result Index(const Value& owner, const Value& index) {
  if (index.type() == Type::kString) return ReadProperty(owner, index);
  if (owner.type() != Type::kList || index.type() != Type::kInt) return std::nullopt;
  const auto size = static_cast<int64_t>(owner.as_list().size());
  const int64_t position = index.as_int() < 0 ? index.as_int() + size : index.as_int();
  if (position < 0 || position >= size) return Value();
  return owner.as_list()[static_cast<size_t>(position)];
}

Result HasLabel(const Value& owner, const Value& label) {
  if (owner.type() == Type::kEdge) return Value::Bool(owner.as_edge().type == label);
  if (owner.type() != Type::kVertex) return std::nullopt;
  const Row labels = owner.as_vertex().labels.as_list();
  return Value::Bool(std::ranges::find(labels, label) != labels.end());
}

Value IntegerAsText(const Value& value) {
  return value.type() == Type::kInt ? Value::String(std::to_string(value.as_int())) : value;
}

Value AsId(const Value& value) {
  if (value.type() != Type::kList) return IntegerAsText(value);
  std::vector<Value> items;
  items.reserve(value.as_list().size());
  for (const Value& item : value.as_list()) items.push_back(IntegerAsText(item));
  return Value::List(std::move(items));
}

Value CountValue(size_t count) { return Value::Int(static_cast<int64_t>(count)); }

Result OfString(Function function, std::string_view text) {
  switch (function) {
    case Function::kSize:
      return CountValue(CountCodePoints(text));
    case Function::kToLower:
      return BoundedString(ToLowerCase(text));
    case Function::kToUpper:
      return BoundedString(ToUpperCase(text));
    case Function::kDuration: {
      const absl::StatusOr<Micros> duration = ParseIsoDuration(text);
      return duration.ok() ? Result(Value::Duration(*duration)) : std::nullopt;
    }
    case Function::kDatetime: {
      const absl::StatusOr<Micros> time = ParseIsoTime(text);
      return time.ok() ? Result(Value::Time(*time)) : std::nullopt;
    }
    default:
      return std::nullopt;
  }
}

Result OfPath(Function function, Row elements) {
  if (function == Function::kLength) return CountValue(elements.size() / 2);
  if (function != Function::kNodes && function != Function::kRelationships) return std::nullopt;
  std::vector<Value> items;
  for (size_t i = function == Function::kNodes ? 0 : 1; i < elements.size(); i += 2) {
    items.push_back(elements[i]);
  }
  return Value::List(std::move(items));
}

// The functions of one argument that each suit only a type or two.
Result OfOne(Function function, const Value& value) {
  const auto is = [&](Function wanted, Type type) {
    return function == wanted && value.type() == type;
  };
  if (value.type() == Type::kString) return OfString(function, value.as_string());
  if (value.type() == Type::kPath) return OfPath(function, value.as_list());
  if (is(Function::kNot, Type::kBool)) return Value::Bool(!value.as_bool());
  if (is(Function::kSize, Type::kList)) return CountValue(value.as_list().size());
  if (is(Function::kType, Type::kEdge)) return value.as_edge().type;
  if (is(Function::kLabels, Type::kVertex)) return value.as_vertex().labels;
  if (is(Function::kDuration, Type::kDuration) || is(Function::kDatetime, Type::kTime)) {
    return value;
  }
  return std::nullopt;
}

// The functions that give null for any null argument, on arguments that have none.
Result CallWithoutNulls(Function function, Row arguments) {
  switch (function) {
    case Function::kXor:
      return Xor(arguments);
    case Function::kEqual:
      return TestEquality(arguments, true);
    case Function::kNotEqual:
      return TestEquality(arguments, false);
    case Function::kLess:
      return TestOrder(arguments, [](std::partial_ordering order) { return std::is_lt(order); });
    case Function::kLessOrEqual:
      return TestOrder(arguments, [](std::partial_ordering order) { return std::is_lteq(order); });
    case Function::kGreater:
      return TestOrder(arguments, [](std::partial_ordering order) { return std::is_gt(order); });
    case Function::kGreaterOrEqual:
      return TestOrder(arguments, [](std::partial_ordering order) { return std::is_gteq(order); });
    case Function::kAdd:
      return arithmetic::Add(arguments[0], arguments[1]);
    case Function::kSubtract:
      return arithmetic::Subtract(arguments[0], arguments[1]);
    case Function::kMultiply:
      return arithmetic::Multiply(arguments[0], arguments[1]);
    case Function::kDivide:
      return arithmetic::Divide(arguments[0], arguments[1]);
    case Function::kModulo:
      return arithmetic::Modulo(arguments[0], arguments[1]);
    case Function::kPower:
      return arithmetic::Power(arguments[0], arguments[1]);
    case Function::kNegate:
      return arithmetic::Negate(arguments[0]);
    case Function::kAbs:
      return arithmetic::Abs(arguments[0]);
    case Function::kStartsWith:
    case Function::kEndsWith:
    case Function::kContains:
      return TestText(function, arguments);
    case Function::kIndex:
      return Index(arguments[0], arguments[1]);
    case Function::kHasLabel:
      return HasLabel(arguments[0], arguments[1]);
    case Function::kAsId:
      return AsId(arguments[0]);
    case Function::kToString: {
      const std::optional<std::string> text = ScalarToString(arguments[0]);
      return text ? Result(Value::String(*text)) : std::nullopt;
    }
    default:
      return OfOne(function, arguments[0]);
  }
}

}  // namespace

class Functions::RegexCache {
 public:
  Result Match(std::string_view text, const Value& regex) {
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
  switch (function) {
    case Function::kAnd:
      return Connect(arguments, false);
    case Function::kOr:
      return Connect(arguments, true);
    case Function::kIn:
      return In(arguments[0], arguments[1]);
    case Function::kIsNull:
      return Value::Bool(arguments[0].is_null());
    case Function::kIsNotNull:
      return Value::Bool(!arguments[0].is_null());
    case Function::kList:
      return BoundedList({arguments.begin(), arguments.end()});
    case Function::kCase:
      return Case(arguments);
    case Function::kCoalesce:
      return Coalesce(arguments);
    case Function::kMatches:
      if (!AreStrings(arguments)) return Value();
      return regexes_->Match(arguments[0].as_string(), arguments[1]);
    default:
      if (std::ranges::any_of(arguments, &Value::is_null)) return Value();
      return CallWithoutNulls(function, arguments);
  }
}

absl::Status CheckLastArgument(Function function, const Value& value) {
  if (value.is_null()) return absl::OkStatus();
  const bool is_text = value.type() == Type::kString;
  const std::string_view text = is_text ? value.as_string() : "";
  if (function == Function::kIn && value.type() != Type::kList) {
    return absl::InvalidArgumentError("expected a list after IN");
  }
  if (function == Function::kDuration && value.type() != Type::kDuration) {
    return ParseIsoDuration(text).status();
  }
  if (function == Function::kDatetime && value.type() != Type::kTime) {
    return ParseIsoTime(text).status();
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
    case Type::kTime:
    case Type::kDuration: {
      const auto read = owner.type() == Type::kTime ? TimeComponent : DurationComponent;
      const std::optional<int64_t> component = read(owner.as_micros(), key);
      return component ? Result(Value::Int(*component)) : std::nullopt;
    }
    default:
      return std::nullopt;
  }
}

}  // namespace graphsub
