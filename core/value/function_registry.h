#pragma once

// The catalogue of functions. A function is a definition and one line in the table of its file.
// That line's signature is the only statement of its name, arity and types: the parser looks the
// name up, Functions::Call tests the types so that a definition need not, and the reference in the
// docs is compared with it. Thread-safe.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "core/value/functions.h"
#include "core/value/value.h"

namespace graphsub {

// Nothing if the call fails on this data.
using CallResult = std::optional<Value>;

struct FunctionEntry {
  // Such as `substring(STRING, INTEGER, INTEGER?) -> STRING`. A parameter is one type or several,
  // with `|` between. It ends in `?` if it may be left out, or in `...` for any number of them.
  std::string_view signature;
  CallResult (*call)(Row arguments);
  // Empty for an operator, or for what only the parser writes: no pattern can call those by name.
  std::string_view doc;
  struct Traits {
    std::optional<Function> constant;
    bool sees_null = false;      // Otherwise a null argument gives null, without a call.
    bool only_identity = false;  // See NeedsOnlyIdentity.
    uint64_t (*steps)(Row arguments) = nullptr;  // See StepsOf. Gets arguments that `call` would.
  } traits;
};

std::span<const FunctionEntry> OperatorFunctions();
std::span<const FunctionEntry> GraphFunctions();
std::span<const FunctionEntry> ListFunctions();
std::span<const FunctionEntry> NumberFunctions();
std::span<const FunctionEntry> TextFunctions();
std::span<const FunctionEntry> TimeFunctions();
std::span<const FunctionEntry> PointFunctions();

// A bit for each Value::Type.
using TypeSet = uint32_t;
inline constexpr TypeSet kAnyType = ~TypeSet{0};
constexpr TypeSet SetOf(Value::Type type) { return TypeSet{1} << static_cast<int>(type); }

// An entry with its signature read.
struct FunctionInfo : FunctionEntry {
  std::string_view name;
  std::vector<TypeSet> parameters;
  TypeSet result = kAnyType;
  size_t least_arguments = 0;
  size_t most_arguments = 0;

  TypeSet parameter(size_t index) const {
    return index < parameters.size() ? parameters[index] : parameters.back();
  }
};

// Indexed by Function.
std::span<const FunctionInfo> AllFunctions();
const FunctionInfo& InfoOf(Function function);

// Names ignore case.
std::optional<Function> FindFunction(std::string_view name);
std::optional<Aggregate> FindAggregate(std::string_view name);

// For definitions.
inline double ToFloat(const Value& number) {
  return number.type() == Value::Type::kInt ? static_cast<double>(number.as_int())
                                            : number.as_float();
}
inline Value CountValue(size_t count) { return Value::Int(static_cast<int64_t>(count)); }

}  // namespace graphsub
