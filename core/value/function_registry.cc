#include "core/value/function_registry.h"

#include <algorithm>
#include <array>
#include <limits>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "core/value/check.h"

namespace graphsub {
namespace {

using Type = Value::Type;

constexpr auto kAggregateNames =
    std::to_array<std::string_view>({"count", "sum", "min", "max", "avg", "collect", "stDev",
                                     "stDevP", "percentileCont", "percentileDisc"});

TypeSet ReadTypes(const std::string& text) {
  static constexpr auto kNames = std::to_array<std::pair<std::string_view, TypeSet>>({
      {"ANY", kAnyType},
      {"BOOLEAN", SetOf(Type::kBool)},
      {"INTEGER", SetOf(Type::kInt)},
      {"FLOAT", SetOf(Type::kFloat)},
      {"NUMBER", SetOf(Type::kInt) | SetOf(Type::kFloat)},
      {"STRING", SetOf(Type::kString)},
      {"LIST", SetOf(Type::kList)},
      {"MAP", SetOf(Type::kMap)},
      {"VERTEX", SetOf(Type::kVertex)},
      {"EDGE", SetOf(Type::kEdge)},
      {"PATH", SetOf(Type::kPath)},
      {"TIME", SetOf(Type::kTime)},
      {"DATE", SetOf(Type::kDate)},
      {"DURATION", SetOf(Type::kDuration) | SetOf(Type::kPeriod)},
  });
  TypeSet types = 0;
  const std::vector<std::string> names = absl::StrSplit(text, '|');
  for (const std::string& name : names) {
    const auto* found = std::ranges::find(kNames, name, [](const auto& e) { return e.first; });
    GRAPHSUB_CHECK(found != kNames.end());
    types |= found->second;
  }
  return types;
}

FunctionInfo ReadSignature(const FunctionEntry& entry) {
  constexpr std::string_view kArrow = ") -> ";
  const std::string_view text = entry.signature;
  const size_t open = text.find('(');
  const size_t close = text.find(kArrow);
  FunctionInfo info{entry, text.substr(0, open)};
  info.result = ReadTypes(std::string(text.substr(close + kArrow.size())));
  const std::vector<std::string> parameters =
      absl::StrSplit(std::string(text.substr(open + 1, close - open - 1)), ", ", absl::SkipEmpty());
  for (const std::string& parameter : parameters) {
    const size_t mark = parameter.find_first_of("?.");
    info.parameters.push_back(ReadTypes(parameter.substr(0, mark)));
    if (mark == std::string::npos) ++info.least_arguments;
    info.most_arguments =
        parameter.ends_with('.') ? std::numeric_limits<size_t>::max() : info.parameters.size();
  }
  return info;
}

// Functions with a constant stand where it says, and the others after them.
std::vector<FunctionInfo> ReadTables() {
  std::vector<FunctionInfo> all;
  for (const auto table : {OperatorFunctions(), GraphFunctions(), ListFunctions(),
                           NumberFunctions(), TextFunctions(), TimeFunctions(), PointFunctions()}) {
    for (const FunctionEntry& entry : table) all.push_back(ReadSignature(entry));
  }
  std::ranges::stable_sort(all, {}, [](const FunctionInfo& info) {
    return std::pair(!info.traits.constant, info.traits.constant);
  });
  GRAPHSUB_CHECK(all.size() <= std::numeric_limits<uint8_t>::max());
  for (size_t i = 0; i < all.size() && all[i].traits.constant; ++i) {
    GRAPHSUB_CHECK(all[i].traits.constant == static_cast<Function>(i));
  }
  return all;
}

bool SameName(std::string_view a, std::string_view b) {
  return absl::EqualsIgnoreCase({a.data(), a.size()}, {b.data(), b.size()});
}

}  // namespace

std::span<const FunctionInfo> AllFunctions() {
  static const auto* const kAll = new std::vector<FunctionInfo>(ReadTables());
  return *kAll;
}

const FunctionInfo& InfoOf(Function function) {
  return AllFunctions()[static_cast<size_t>(function)];
}

std::optional<Function> FindFunction(std::string_view name) {
  const std::span<const FunctionInfo> all = AllFunctions();
  for (size_t i = 0; i < all.size(); ++i) {
    if (!all[i].doc.empty() && SameName(all[i].name, name)) return static_cast<Function>(i);
  }
  return std::nullopt;
}

std::optional<Aggregate> FindAggregate(std::string_view name) {
  for (size_t i = 0; i < kAggregateNames.size(); ++i) {
    if (SameName(kAggregateNames[i], name)) return static_cast<Aggregate>(i);
  }
  return std::nullopt;
}

std::string_view NameOf(Function function) { return InfoOf(function).name; }
std::string_view NameOf(Aggregate aggregate) {
  return kAggregateNames[static_cast<size_t>(aggregate)];
}
bool NeedsOnlyIdentity(Function function) { return InfoOf(function).traits.only_identity; }

}  // namespace graphsub
