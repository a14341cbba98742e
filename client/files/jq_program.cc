#include "client/files/jq_program.h"

extern "C" {
#include <jq.h>
}
#include <re2/re2.h>

#include <cmath>
#include <cstdlib>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/base/text.h"
#include "client/files/paths.h"

// Every function of libjq frees the values that it is given, apart from jv_copy, jv_get_kind, the
// *_value accessors and the iterators.

namespace graphsub::client::files {
namespace {

constexpr int64_t kFirstInexact = int64_t{1} << 53;
constexpr size_t kMostJqOutputs = 1'000'000;
constexpr int kDeepestJqOutput = 256;

// Leaves the digits of a large integer as they are. On one line, so that errors keep their lines.
constexpr char kExactToNumber[] =
    R"(def _tonumber: tonumber; def tonumber: . as $text | _tonumber | )"
    R"(if fabs >= 9007199254740992 and ($text | type == "string" and test("^-?[0-9]+$")) )"
    R"(then $text else . end; )";

// jq turns `a < b` into `_less(a; b)`, so a definition can stand in for an operator. `_rank` orders
// by the nearest double and then by the digits.
constexpr char kLargeIntegers[] =
    R"(def _large: type == "string" and length > 15 and test("^-?[1-9][0-9]*$") )"
    R"(and (tonumber | fabs >= 9007199254740992); )"
    R"(def _rank: if _large then tonumber as $near | )"
    R"([$near, ((length, explode[]) | if $near < 0 then 0 - . else . end)] else [.] end; )"
    R"(def _ranks(a; b): b as $b | a as $a | [$a, $b] | if ($a | _large) or ($b | _large) )"
    R"(then if any(.[]; type == "string" and (_large | not)) then . else map(_rank) end )"
    R"(else . end; )";
constexpr char kExactComparisons[] =
    R"(def _lt: .[0] < .[1]; def _gt: .[0] > .[1]; def _le: .[0] <= .[1]; def _ge: .[0] >= .[1]; )"
    R"(def _less(a; b): _ranks(a; b) | _lt; def _greater(a; b): _ranks(a; b) | _gt; )"
    R"(def _lesseq(a; b): _ranks(a; b) | _le; def _greatereq(a; b): _ranks(a; b) | _ge; )";
constexpr char kExactSorts[] =
    R"(def _sort(f): sort_by(f | _rank); def sort_by(f): _sort(f); def sort: _sort(.); )"
    R"(def _min(f): min_by(f | _rank); def min_by(f): _min(f); def min: _min(.); )"
    R"(def _max(f): max_by(f | _rank); def max_by(f): _max(f); def max: _max(.); )";
// jq would repeat the digits.
constexpr char kNoLargeProduct[] =
    R"(def _times(a; b): a * b; )"
    R"(def _factor: if _large then error(. + " is too large to multiply") )"
    R"(else . end; def _multiply(a; b): _times(a | _factor; b | _factor); )";
// A copy, since the text itself would come out as what it stands for.
constexpr char kFreshToString[] = R"x(def tostring: "\(.)"; )x";

// A program ends with its record, and jq 1.6 frees memory twice if it is run again after a halt.
constexpr char kNoHalt[] =
    R"(def halt: error("halt"); def halt_error: error; def halt_error(status): error; )";

jv ToJqText(std::string_view text) {
  return jv_string_sized(text.data(), static_cast<int>(text.size()));
}

// Frees `value`.
std::string TakeJqText(jv value) {
  if (jv_get_kind(value) != JV_KIND_STRING) value = jv_dump_string(value, 0);
  std::string text(jv_string_value(value), jv_string_length_bytes(jv_copy(value)));
  jv_free(value);
  return text;
}

// Carries the values of one run into jq and back.
class JqBridge {
 public:
  JqBridge() = default;
  JqBridge(const JqBridge&) = delete;
  JqBridge& operator=(const JqBridge&) = delete;
  ~JqBridge() {
    for (const auto& [address, disguise] : disguised_) jv_free(disguise.text);
  }

  jv In(const Value& value) {
    switch (value.type()) {
      case Value::Type::kNull:
        return jv_null();
      case Value::Type::kBool:
        return jv_bool(value.as_bool() ? 1 : 0);
      case Value::Type::kInt:
        if (value.as_int() > -kFirstInexact && value.as_int() < kFirstInexact) {
          return jv_number(static_cast<double>(value.as_int()));
        }
        break;
      case Value::Type::kFloat:
        if (IsLarge(value.as_float())) large_floats_.insert(value.as_float());
        return jv_number(value.as_float());
      case Value::Type::kString:
        return ToJqText(value.as_string());
      case Value::Type::kList: {
        jv array = jv_array_sized(static_cast<int>(value.as_list().size()));
        for (const Value& item : value.as_list()) array = jv_array_append(array, In(item));
        return array;
      }
      case Value::Type::kMap: {
        jv object = jv_object();
        for (const auto& [name, item] : value.as_map().entries) {
          object = jv_object_set(object, ToJqText(name), In(item));
        }
        return object;
      }
      default:
        break;
    }
    const jv text = ToJqText(AsText(value));
    disguised_.emplace(jv_string_value(text), Disguise{jv_copy(text), value});
    return text;
  }

  // Frees `value`.
  Value Out(jv value, int depth = 0) {
    Value result;
    if (depth > kDeepestJqOutput) {
      failure_ = absl::InvalidArgumentError("--jq gave a value that nests too deeply");
    } else if (const jv_kind kind = jv_get_kind(value); kind == JV_KIND_STRING) {
      const auto disguise = disguised_.find(jv_string_value(value));
      result = disguise == disguised_.end() ? Value(TakeJqText(jv_copy(value)))
                                            : disguise->second.original;
    } else if (kind == JV_KIND_NUMBER) {
      result = OutNumber(jv_number_value(value));
    } else if (kind == JV_KIND_TRUE || kind == JV_KIND_FALSE) {
      result = kind == JV_KIND_TRUE;
    } else if (kind == JV_KIND_ARRAY) {
      List items(jv_array_length(jv_copy(value)));
      for (size_t i = 0; i < items.size(); ++i) {
        items[i] = Out(jv_array_get(jv_copy(value), static_cast<int>(i)), depth + 1);
      }
      result = std::move(items);
    } else if (kind == JV_KIND_OBJECT) {
      Map map;
      map.entries.reserve(jv_object_length(jv_copy(value)));
      for (int i = jv_object_iter(value); jv_object_iter_valid(value, i) != 0;
           i = jv_object_iter_next(value, i)) {
        map.entries.push_back({TakeJqText(jv_object_iter_key(value, i)),
                               Out(jv_object_iter_value(value, i), depth + 1)});
      }
      result = std::move(map);
    }
    jv_free(value);
    return result;
  }

  const absl::Status& failure() const { return failure_; }

 private:
  // What went in as text, but is not. Holding the text keeps jq from changing it in place.
  struct Disguise {
    jv text;
    Value original;
  };

  // Whether it may be a rounded 64-bit integer.
  static bool IsLarge(double number) {
    return std::abs(number) >= 0x1p53 && std::abs(number) <= 0x1p64;
  }

  Value OutNumber(double number) {
    if (std::trunc(number) == number && std::abs(number) < 0x1p53) {
      return static_cast<int64_t>(number);
    }
    if (IsLarge(number) && !large_floats_.contains(number)) {
      failure_ = absl::InvalidArgumentError(
          absl::StrCat("--jq computed ", number,
                       ", which is too large for it to hold exactly; keep it as text"));
    }
    return number;
  }

  std::map<const void*, Disguise> disguised_;  // By address, since other text may be equal.
  std::set<double> large_floats_;
  absl::Status failure_;
};

// Only those that `program` may use, since each takes time to compile.
std::string DefinitionsFor(const std::string& program) {
  std::string definitions;
  const auto add_for = [&](const char* use, const char* definition) {
    if (RE2::PartialMatch(program, use)) definitions += definition;
  };
  add_for(R"([<>*]|\b(sort|min|max))", kLargeIntegers);
  add_for(R"(\b(sort|min|max))", kExactSorts);
  add_for("[<>]", kExactComparisons);
  add_for(R"(\*)", kNoLargeProduct);
  add_for("tonumber", kExactToNumber);
  add_for("tostring", kFreshToString);
  add_for("halt", kNoHalt);
  return definitions;
}

absl::Status CheckLiterals(std::string program) {
  RE2::GlobalReplace(&program, R"("([^"\\]|\\.)*"|#.*)", " ");
  re2::StringPiece rest(program);
  for (std::string digits; RE2::FindAndConsume(&rest, R"((?:^|[^\w.])(\d{16,}))", &digits);) {
    if (std::strtod(digits.c_str(), nullptr) < 0x1p53) continue;
    return absl::InvalidArgumentError("--jq would round " + digits +
                                      "; write it in quotes, since such integers arrive as text");
  }
  return absl::OkStatus();
}

}  // namespace

void JqProgram::Teardown::operator()(jq_state* state) const { jq_teardown(&state); }

JqProgram::Compiled& JqProgram::Spare() {
  thread_local Compiled spare;
  return spare;
}

JqProgram::~JqProgram() {
  if (compiled_.state) Spare() = std::move(compiled_);
}

absl::StatusOr<JqProgram> JqProgram::Compile(const std::string& text) {
  if (Spare().state && Spare().text == text) return JqProgram(std::move(Spare()));
  if (absl::Status status = CheckLiterals(text); !status.ok()) return status;
  Compiled program = {.text = text};
  program.state.reset(jq_init());
  jq_state* const state = program.state.get();
  if (state == nullptr) std::abort();  // Out of memory.
  std::string error;
  const auto keep_first = [](void* first, jv message) {
    std::string said = TakeJqText(message);
    if (static_cast<std::string*>(first)->empty()) *static_cast<std::string*>(first) = said;
  };
  jq_set_error_cb(state, keep_first, &error);
  // Modules are looked for along these, which must be set even if there are none.
  jq_set_attr(state, jv_string("JQ_LIBRARY_PATH"), jv_array());
  jq_set_attr(state, jv_string("JQ_ORIGIN"), jv_string("."));
  jq_set_attr(state, jv_string("PROGRAM_ORIGIN"), jv_string("."));
  const std::string whole = DefinitionsFor(text) + text;
  const bool compiled = jq_compile(state, whole.c_str()) != 0;
  jq_set_error_cb(state, [](void*, jv message) { jv_free(message); }, nullptr);
  if (compiled) return JqProgram(std::move(program));
  error = error.substr(0, error.find('\n'));
  RE2::GlobalReplace(&error, R"(^jq: error: | \(Unix shell quoting issues\?\)| at <top-level>|:$)",
                     "");
  return absl::InvalidArgumentError("--jq is not a valid program: " + Printable(error));
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes jq's state.
absl::StatusOr<List> JqProgram::Run(const Value& input) {
  JqBridge bridge;
  List outputs;
  jq_start(compiled_.state.get(), bridge.In(input), 0);
  jv next = jq_next(compiled_.state.get());
  for (; jv_get_kind(next) != JV_KIND_INVALID; next = jq_next(compiled_.state.get())) {
    outputs.push_back(bridge.Out(next));
    if (!bridge.failure().ok()) return bridge.failure();
    if (outputs.size() > kMostJqOutputs) {
      return absl::InvalidArgumentError("--jq gave more than a million updates for one record");
    }
  }
  const jv message = jv_invalid_get_msg(next);
  if (jv_get_kind(message) == JV_KIND_NULL) return outputs;
  constexpr size_t kLongest = 500;
  return absl::InvalidArgumentError("--jq failed: " +
                                    Printable(TakeJqText(message).substr(0, kLongest)));
}

}  // namespace graphsub::client::files
