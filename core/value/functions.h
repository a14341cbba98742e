#pragma once

// Cypher's operators and functions, over values alone.

#include <cstdint>
#include <memory>
#include <optional>

#include "absl/status/status.h"
#include "core/value/value.h"

namespace graphsub {

enum class Function : uint8_t {
  kAnd,  // Two or more operands, as for kOr.
  kOr,
  kXor,
  kNot,
  kEqual,
  kNotEqual,
  kLess,
  kLessOrEqual,
  kGreater,
  kGreaterOrEqual,
  kIn,
  kIsNull,
  kIsNotNull,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kModulo,
  kPower,
  kNegate,
  kStartsWith,
  kEndsWith,
  kContains,
  kMatches,
  kList,
  kIndex,
  kCase,      // Condition, result, ..., condition, result, otherwise.
  kHasLabel,  // A vertex and a label, or an edge and a type.
  // What stands opposite an `id` in `=`, `<>` and `IN`: integers, also in a list, become text.
  kAsId,
  kType,
  kLabels,
  kCoalesce,
  kSize,
  kAbs,
  kToLower,
  kToUpper,
  kToString,
  kDuration,
  kDatetime,
  kLength,
  kNodes,
  kRelationships,
};

enum class Aggregate : uint8_t { kCount, kSum, kMin, kMax, kAvg, kCollect };

// Applies functions, and keeps the regular expressions that it compiled lately. Not thread-safe.
class Functions {
 public:
  Functions();
  ~Functions();

  // Nothing if the call fails on this data: a wrong type, overflow, division by zero. The number
  // of arguments must suit the function. AND, OR and CASE take a condition of a wrong type for
  // null, so evaluating them lazily gives the same value.
  std::optional<Value> Call(Function function, Row arguments);

 private:
  class RegexCache;
  std::unique_ptr<RegexCache> regexes_;
};

// Why `value` can never serve as the last argument of `function`, if that is so. Knows the regular
// expression of `=~`, the list of IN, and the text of duration() and datetime().
absl::Status CheckLastArgument(Function function, const Value& value);

// `owner.name`, with `id` and `time` as identity and time, or a component of a time such as `hour`.
// Nothing if `owner` has a wrong type.
std::optional<Value> ReadProperty(const Value& owner, const Value& name);

}  // namespace graphsub
