// Clauses, subqueries and the window.

#include <array>
#include <utility>

#include "core/pattern/limits.h"
#include "core/pattern/parser.h"
#include "core/value/temporal.h"

namespace graphsub::syntax {

Query Parser::ParseQuery() {
  Query query;
  if (!AtMatch()) in_.Unexpected("MATCH");
  while (AtMatch() || in_.At("WITH")) {
    query.clauses.push_back(AtMatch() ? ParseMatch() : ParseProjection(Clause::Kind::kWith));
  }
  std::string_view expected = "MATCH, OPTIONAL MATCH, WITH, RETURN, WITHIN or the end";
  if (!query.clauses.empty() && !query.clauses.back().where) {
    expected = "',', WHERE, MATCH, OPTIONAL MATCH, WITH, RETURN, WITHIN or the end";
  }
  if (in_.At("RETURN")) {
    query.clauses.push_back(ParseProjection(Clause::Kind::kReturn));
    expected = "',', AS, WITHIN or the end";
  }
  if (in_.Accept("WITHIN")) {
    query.window = ParseWindow();
    expected = "the end, since WITHIN comes last";
  }
  if (in_.Accept(";")) expected = "the end, since ';' ends a pattern";
  if (in_.Peek().kind != Token::Kind::kEnd) in_.Unexpected(expected);
  return query;
}

bool Parser::AtMatch() const { return in_.At("MATCH") || in_.At("OPTIONAL"); }

Clause Parser::ParseMatch() {
  const size_t begin = in_.offset();
  Clause clause;
  if (in_.Accept("OPTIONAL")) clause.kind = Clause::Kind::kOptionalMatch;
  in_.Expect("MATCH");
  ParseMatchBody(clause);
  clause.range.begin = begin;
  return clause;
}

void Parser::ParseMatchBody(Clause& clause) {
  const size_t begin = in_.offset();
  clause.mode = ParseMode();
  do {
    clause.paths.push_back(ParsePath(false));
  } while (in_.Accept(","));
  clause.where = ParseWhere();
  clause.range = in_.From(begin);
}

MatchMode Parser::ParseMode() {
  if (in_.At("=", 1)) return MatchMode::kDifferentEdges;  // A path's name.
  if (in_.Accept("REPEATABLE")) {
    in_.Expect("ELEMENTS");
    return MatchMode::kRepeatableElements;
  }
  if (in_.Accept("DIFFERENT")) {
    if (in_.Accept("NODES")) return MatchMode::kDifferentNodes;
    if (!in_.Accept("EDGES")) in_.Expect("RELATIONSHIPS", "NODES or RELATIONSHIPS");
  }
  return MatchMode::kDifferentEdges;
}

Clause Parser::ParseProjection(Clause::Kind kind) {
  const size_t begin = in_.Take().range.begin;
  Clause clause{.kind = kind};
  clause.distinct = in_.Accept("DISTINCT");
  clause.star = in_.Accept("*");
  if (!clause.star) clause.items.push_back(ParseItem(kind));
  while (in_.Accept(",")) clause.items.push_back(ParseItem(kind));
  if (kind == Clause::Kind::kWith) clause.where = ParseWhere();
  clause.range = in_.From(begin);
  return clause;
}

Item Parser::ParseItem(Clause::Kind kind) {
  const size_t begin = in_.offset();
  Item item{.expression = ParseExpression()};
  const Range range = in_.From(begin);
  if (in_.Accept("AS")) {
    item.name = in_.DeclareName();
  } else if (item.expression.kind == Expression::Kind::kVariable) {
    item.name = item.expression.name;
  } else if (kind == Clause::Kind::kWith) {
    errors_.Report(range, "an expression in WITH needs a name: add AS and one");
  } else {
    item.name = text_.substr(range.begin, range.end - range.begin);
  }
  return item;
}

std::optional<Expression> Parser::ParseWhere() {
  if (!in_.Accept("WHERE")) return std::nullopt;
  return ParseExpression();
}

Micros Parser::ParseWindow() {
  static constexpr auto kUnits = std::to_array<std::pair<std::string_view, Micros>>(
      {{"ms", kMillisecond}, {"s", kSecond}, {"m", kMinute}, {"h", kHour}, {"d", kDay}});
  const size_t begin = in_.offset();
  if (in_.Peek().kind != Token::Kind::kInteger) {
    in_.Unexpected("a whole number and a unit, such as 10m");
    return 0;
  }
  const int64_t amount = ParseNumber(false).as_int();
  for (const auto& [name, length] : kUnits) {
    if (in_.Peek().text != name) continue;  // By case, since 1M could mean a month.
    in_.Take();
    if (amount <= kMaxWindowDays * kDay / length) return amount * length;
    errors_.ReportLimit(in_.From(begin), "this length in days", "window", kMaxWindowDays);
  }
  in_.Unexpected("a unit: ms, s, m, h or d");
  return 0;
}

// The checker drops a closing RETURN.
Expression Parser::ParseSubquery(Expression::Kind kind) {
  in_.Take();
  in_.Expect("{");
  Expression expression{.kind = kind};
  if (!AtMatch() && !in_.At("WITH")) ParseMatchBody(expression.subquery.emplace_back());
  while (AtMatch()) expression.subquery.push_back(ParseMatch());
  in_.Refuse("WITH", "WITH is not supported in a subquery; use OPTIONAL MATCH and WITH outside it");
  if (in_.At("RETURN")) expression.subquery.push_back(ParseProjection(Clause::Kind::kReturn));
  in_.Refuse("WITHIN", "WITHIN stands at the end of the whole pattern, and covers its subqueries");
  in_.Expect("}");
  return expression;
}

Expression Parser::ParsePatternPredicate() {
  Expression expression{.kind = Expression::Kind::kExists, .bare = true};
  Clause& clause = expression.subquery.emplace_back();
  clause.paths.push_back(ParsePath(true));
  clause.range = clause.paths.front().range;
  return expression;
}

}  // namespace graphsub::syntax
