// Functions of lists, and those that choose among values.

#include <algorithm>
#include <array>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "core/value/compare.h"
#include "core/value/function_registry.h"
#include "core/value/unicode.h"

namespace graphsub {
namespace {

using Type = Value::Type;

CallResult Coalesce(Row arguments) {
  const auto found = std::ranges::find_if_not(arguments, &Value::is_null);
  return found == arguments.end() ? Value() : *found;
}

CallResult NullIf(Row in) { return Equals(in[0], in[1]) == true ? Value() : in[0]; }

CallResult Size(Row in) {
  return CountValue(in[0].type() == Type::kList ? in[0].as_list().size()
                                                : CountCodePoints(in[0].as_string()));
}

CallResult IsEmpty(Row in) {
  if (in[0].type() == Type::kMap) return Value::Bool(in[0].as_map().empty());
  return Value::Bool(in[0].type() == Type::kList ? in[0].as_list().empty()
                                                 : in[0].as_string().empty());
}

CallResult Head(Row in) { return in[0].as_list().empty() ? Value() : in[0].as_list().front(); }
CallResult Last(Row in) { return in[0].as_list().empty() ? Value() : in[0].as_list().back(); }

CallResult Tail(Row in) {
  const Row items = in[0].as_list();
  return items.empty() ? in[0] : Value::List({items.begin() + 1, items.end()});
}

CallResult Reverse(Row in) {
  if (in[0].type() == Type::kList)
    return Value::List({in[0].as_list().rbegin(), in[0].as_list().rend()});
  std::string_view rest = in[0].as_string();
  std::string reversed(rest);
  while (!rest.empty()) {
    const size_t bytes = FirstCodePoint(rest).bytes;
    rest.copy(&reversed[rest.size() - bytes], bytes);
    rest.remove_prefix(bytes);
  }
  return Value::String(reversed);
}

int64_t RangeStep(Row in) { return in.size() > 2 ? in[2].as_int() : 1; }

uint64_t RangeSize(Row in) {
  const __int128_t span = __int128_t{in[1].as_int()} - in[0].as_int();
  const int64_t step = RangeStep(in);
  if (step == 0 || (span != 0 && (span < 0) != (step < 0))) return 0;
  return static_cast<uint64_t>(std::min<__int128_t>(span / step + 1, __int128_t{1} << 60));
}

CallResult Range(Row in) {
  constexpr uint64_t kMaxRangeItems = uint64_t{1} << 21;
  const uint64_t size = RangeSize(in);
  if (RangeStep(in) == 0 || size > kMaxRangeItems) return std::nullopt;
  std::vector<Value> items;
  items.reserve(size);
  for (__int128_t next = in[0].as_int(); items.size() < size; next += RangeStep(in)) {
    items.push_back(Value::Int(static_cast<int64_t>(next)));
  }
  return Value::List(std::move(items));
}

}  // namespace

std::span<const FunctionEntry> ListFunctions() {
  // clang-format off
  static constexpr auto kTable = std::to_array<FunctionEntry>({
      {"coalesce(ANY, ANY...) -> ANY", Coalesce, "The first argument that is not null.",
       {.constant = Function::kCoalesce, .sees_null = true}},
      {"nullIf(ANY, ANY) -> ANY", NullIf, "Null if the two are equal, else the first.",
       {.sees_null = true}},
      {"size(LIST|STRING) -> INTEGER", Size, "The number of items, or of code points.",
       {.constant = Function::kSize, .only_identity = true}},
      {"isEmpty(LIST|STRING|MAP) -> BOOLEAN", IsEmpty, "Whether it holds nothing.",
       {.only_identity = true}},
      {"head(LIST) -> ANY", Head, "The first item, or null.", {.constant = Function::kHead}},
      {"last(LIST) -> ANY", Last, "The last item, or null."},
      {"tail(LIST) -> LIST", Tail, "All items but the first."},
      {"reverse(LIST|STRING) -> LIST|STRING", Reverse, "The items or code points, last first."},
      {"range(INTEGER, INTEGER, INTEGER?) -> LIST", Range,
       "The integers from the first to the second, inclusive, in steps of the third or of 1.",
       {.constant = Function::kRange, .steps = RangeSize}},
  });
  // clang-format on
  return kTable;
}

}  // namespace graphsub
