// Literals, variables, parameters, lists, CASE and calls.

#include <array>
#include <charconv>
#include <limits>
#include <system_error>
#include <utility>

#include "core/pattern/parser.h"
#include "core/pattern/rewrite.h"
#include "core/value/temporal.h"

namespace graphsub::syntax {
namespace {

template <typename T>
using Named = std::pair<std::string_view, T>;

constexpr auto kFunctions = std::to_array<Named<Function>>({
    {"type", Function::kType},
    {"labels", Function::kLabels},
    {"coalesce", Function::kCoalesce},
    {"size", Function::kSize},
    {"abs", Function::kAbs},
    {"toLower", Function::kToLower},
    {"toUpper", Function::kToUpper},
    {"toString", Function::kToString},
    {"duration", Function::kDuration},
    {"datetime", Function::kDatetime},
    {"length", Function::kLength},
    {"nodes", Function::kNodes},
    {"relationships", Function::kRelationships},
});

constexpr auto kAggregates = std::to_array<Named<Aggregate>>({
    {"count", Aggregate::kCount},
    {"sum", Aggregate::kSum},
    {"min", Aggregate::kMin},
    {"max", Aggregate::kMax},
    {"avg", Aggregate::kAvg},
    {"collect", Aggregate::kCollect},
});

constexpr auto kDurationUnits = std::to_array<Named<Micros>>({
    {"weeks", kWeek},
    {"days", kDay},
    {"hours", kHour},
    {"minutes", kMinute},
    {"seconds", kSecond},
    {"milliseconds", kMillisecond},
    {"microseconds", 1},
});

// For functions that patterns leave out.
constexpr auto kAdvice = std::to_array<Named<std::string_view>>({
    {"id", "; read x.id"},
    {"elementId", "; read x.id"},
    {"timestamp", "; now() is the stream's clock"},
    {"toFloat", "; multiply by 1.0"},
    {"head", "; write list[0]"},
    {"last", "; write list[-1]"},
    {"startNode", "; name the vertex in the MATCH"},
    {"endNode", "; name the vertex in the MATCH"},
    {"shortestPath", " in an expression; write MATCH p = shortestPath(...)"},
});

template <typename T, size_t N>
const T* Lookup(const std::array<Named<T>, N>& table, std::string_view name) {
  for (const auto& [key, value] : table) {
    if (EqualIgnoringCase(key, name)) return &value;
  }
  return nullptr;
}

std::optional<int64_t> ReadInteger(std::string_view digits, bool negative) {
  int base = 10;
  if (digits.starts_with("0x") || digits.starts_with("0o")) {
    base = digits[1] == 'x' ? 16 : 8;
    digits.remove_prefix(2);
  } else if (digits.size() > 1 && digits.front() == '0') {
    return std::nullopt;  // Octal in older Cypher, so neither reading is safe.
  }
  uint64_t magnitude = 0;
  const char* end = digits.data() + digits.size();
  const auto read = std::from_chars(digits.data(), end, magnitude, base);
  const uint64_t most = uint64_t{std::numeric_limits<int64_t>::max()} + (negative ? 1 : 0);
  if (read.ec != std::errc() || read.ptr != end || magnitude > most) return std::nullopt;
  return static_cast<int64_t>(negative ? -magnitude : magnitude);
}

}  // namespace

Expression Parser::ParseAtom() {
  const Token& token = in_.Peek();
  if (token.kind == Token::Kind::kInteger || token.kind == Token::Kind::kFloat) {
    return MakeLiteral(ParseNumber(false), token.range);
  }
  if (token.kind == Token::Kind::kString) {
    return MakeLiteral(Value::String(Unquote(in_.Take(), errors_)), token.range);
  }
  if (in_.AtName() && !in_.AtReservedWord()) return ParseNamedAtom();
  if (in_.At("$")) return ParseParameter();
  if (in_.At("[")) return ParseList();
  if (AtPattern()) return ParsePatternPredicate();
  if (in_.Accept("(")) {
    Expression inner = ParseExpression();
    in_.Expect(")");
    return inner;
  }
  in_.Refuse("{", "map literals are not supported; return each entry as a column");
  in_.Unexpected("an expression");
  return {};
}

Expression Parser::ParseNamedAtom() {
  if (in_.Accept("NULL")) return {};
  if (in_.Accept("TRUE")) return {.literal = Value::Bool(true)};
  if (in_.Accept("FALSE")) return {.literal = Value::Bool(false)};
  if (in_.At("CASE") && !in_.At(".", 1)) return ParseCase();
  if (in_.At("(", 1)) return ParseCall();
  if (in_.At("{", 1)) {
    if (in_.At("EXISTS")) return ParseSubquery(Expression::Kind::kExists);
    if (in_.At("COUNT")) return ParseSubquery(Expression::Kind::kCount);
    in_.Refuse("COLLECT", "COLLECT { } is not supported; use OPTIONAL MATCH and collect()");
    errors_.Report(in_.Peek(1).range, "map projections are not supported; return each property");
  }
  return {.kind = Expression::Kind::kVariable, .name = in_.TakeName("an expression")};
}

Value Parser::ParseNumber(bool negative) {
  const Token& token = in_.Take();
  if (token.kind == Token::Kind::kInteger) {
    const std::optional<int64_t> integer = ReadInteger(token.text, negative);
    if (!integer) errors_.Report(token.range, "expected a 64-bit integer, without leading zeros");
    return Value::Int(integer.value_or(0));
  }
  double real = 0;
  const char* end = token.text.data() + token.text.size();
  if (std::from_chars(token.text.data(), end, real).ec != std::errc()) {
    errors_.Report(token.range, "this number is beyond the range of a 64-bit float");
  }
  return Value::Float(negative ? -real : real);
}

Expression Parser::ParseParameter() {
  const size_t end = in_.Take().range.end;
  Expression parameter{.kind = Expression::Kind::kParameter};
  if (in_.offset() != end) errors_.Report({end - 1, end}, "expected a parameter's name after '$'");
  parameter.name = in_.Peek().kind == Token::Kind::kInteger ? std::string(in_.Take().text)
                                                            : in_.TakeName("a parameter's name");
  return parameter;
}

Expression Parser::ParseList() {
  const Range bracket = in_.Take().range;
  // Cypher reads `[x IN list]` as a comprehension too.
  if (in_.AtName() && in_.At("IN", 1)) {
    errors_.Report(bracket, "list comprehensions are not supported");
  }
  if (AtPattern(in_.AtName() && in_.At("=", 1) ? 2 : 0)) {
    errors_.Report(bracket,
                   "pattern comprehensions are not supported; use OPTIONAL MATCH and collect()");
  }
  return MakeCall(Function::kList, ParseExpressionsUntil("]"));
}

// `CASE x WHEN a` is `CASE WHEN x = a`.
Expression Parser::ParseCase() {
  in_.Take();
  const size_t weight_before = Weight();
  std::optional<Expression> subject;
  if (!in_.At("WHEN")) subject = ParseExpression();
  const size_t subject_weight = Weight() - weight_before;
  std::vector<Expression> operands;
  do {
    in_.Expect("WHEN");
    Expression test = ParseExpression();
    if (subject)
      test = Comparison(Function::kEqual, Copy(*subject, subject_weight), std::move(test));
    operands.push_back(std::move(test));
    in_.Expect("THEN");
    operands.push_back(ParseExpression());
  } while (in_.At("WHEN"));
  const bool has_else = in_.Accept("ELSE");
  operands.push_back(has_else ? ParseExpression() : MakeLiteral(Value(), in_.Peek().range));
  in_.Expect("END", has_else ? "END" : "WHEN, ELSE or END");
  return MakeCall(Function::kCase, std::move(operands));
}

Expression Parser::ParseCall() {
  const Token& name = in_.Take();
  in_.Take();
  if (const Aggregate* aggregate = Lookup(kAggregates, name.text))
    return ParseAggregate(*aggregate);
  if (EqualIgnoringCase(name.text, "now")) {
    in_.Expect(")");
    return {.kind = Expression::Kind::kNow};
  }
  if (EqualIgnoringCase(name.text, "exists")) {
    if (!AtPattern()) {
      errors_.Report(name.range, "exists() takes a pattern; test a property with IS NOT NULL");
    }
    Expression pattern = ParsePatternPredicate();
    in_.Expect(")");
    return pattern;
  }
  const Function* function = Lookup(kFunctions, name.text);
  if (function == nullptr) {
    const std::string_view* advice = Lookup(kAdvice, name.text);
    errors_.Report(name.range, "the function " + Quote(name.text) + " is not supported" +
                                   std::string(advice == nullptr ? "" : *advice));
    return {};
  }
  if (*function == Function::kDuration && in_.At("{")) return ParseDurationMap();
  std::vector<Expression> arguments = ParseExpressionsUntil(")");
  if (*function == Function::kDatetime && arguments.empty()) {
    errors_.Report(name.range, "datetime() needs an argument; now() is the stream's clock");
  } else if (*function == Function::kCoalesce ? arguments.empty() : arguments.size() != 1) {
    errors_.Report(in_.From(name.range.begin),
                   std::string(name.text) + "() takes one argument" +
                       (*function == Function::kCoalesce ? " or more" : ""));
  }
  return MakeCall(*function, std::move(arguments));
}

Expression Parser::ParseAggregate(Aggregate aggregate) {
  Expression call{.kind = Expression::Kind::kAggregate, .aggregate = aggregate};
  call.distinct = in_.Accept("DISTINCT");
  if (aggregate != Aggregate::kCount || call.distinct || !in_.Accept("*")) {
    call.operands.push_back(ParseExpression());
    call.height = call.operands.front().height + 1;
  }
  in_.Expect(")");
  return call;
}

// `duration({hours: h, minutes: m})` is the sum of each unit times its amount.
Expression Parser::ParseDurationMap() {
  const size_t begin = in_.offset();
  Expression total = MakeLiteral(Value::Duration(0), in_.Peek().range);
  for (InlineProperty& entry : ParseProperties()) {
    const Micros* unit = Lookup(kDurationUnits, entry.name);
    if (unit == nullptr) {
      errors_.Report(in_.From(begin), Quote(entry.name) +
                                          " is not a unit of fixed length; use weeks, days, hours, "
                                          "minutes, seconds, milliseconds or microseconds");
      break;
    }
    Expression length = MakeLiteral(Value::Duration(*unit), entry.value.range);
    total = MakeCall(Function::kAdd, std::move(total),
                     MakeCall(Function::kMultiply, std::move(length), std::move(entry.value)));
  }
  in_.Expect(")");
  return total;
}

std::vector<Expression> Parser::ParseExpressionsUntil(std::string_view closer) {
  std::vector<Expression> expressions;
  if (in_.Accept(closer)) return expressions;
  do {
    expressions.push_back(ParseExpression());
  } while (in_.Accept(","));
  if (!in_.Accept(closer)) in_.Unexpected("',' or " + Quote(closer));
  return expressions;
}

}  // namespace graphsub::syntax
