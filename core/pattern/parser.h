#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/pattern/cursor.h"
#include "core/pattern/error.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

// Recursive descent from text to an unchecked tree, which is meaningless if an error was reported.
// Shorthand is spelled out here, so that the checker gives each copy of a subquery its own
// variables. `text` and `errors` must outlive it. Use Parse in parse.h.
class Parser {
 public:
  Parser(std::string_view text, Errors& errors) : text_(text), errors_(errors), in_(text, errors) {}

  Query ParseQuery();

 private:
  // From the loosest binding to the tightest.
  enum class Level : uint8_t {
    kOr,
    kXor,
    kAnd,
    kNot,
    kComparison,
    kPredicate,
    kSum,
    kProduct,
    kPower,
    kSign,
  };
  struct Operator;

  // parse_clause.cc
  bool AtMatch() const;
  Clause ParseMatch();
  void ParseMatchBody(Clause& clause);
  MatchMode ParseMode();
  Clause ParseProjection(Clause::Kind kind);
  Item ParseItem(Clause::Kind kind);
  std::optional<Expression> ParseWhere();
  Micros ParseWindow();
  Expression ParseSubquery(Expression::Kind kind);
  Expression ParsePatternPredicate();

  // parse_path.cc
  PathPattern ParsePath(bool in_expression);
  void ParseChain(PathPattern& path, bool in_expression);
  VertexPattern ParseVertex();
  EdgePattern ParseEdge();
  void ParseEdgeDetail(EdgePattern& edge);
  void ParseLabels(std::vector<std::string>& labels);
  void AddName(std::vector<std::string>& names, std::string_view expected);
  Hops ParseHops();
  std::optional<int> ParseHopCount();
  std::vector<InlineProperty> ParseProperties();
  bool AtEdge(size_t ahead, bool in_expression) const;
  bool AtPattern(size_t ahead = 0) const;

  // parse_operator.cc
  Expression ParseExpression(Level level = Level::kOr);
  const Operator* PeekOperator() const;
  Expression ParsePrefixed(Level level);
  Expression ParseInfix(const Operator& infix, Expression left, size_t left_weight);
  Expression ParseComparisons(Expression left);
  Expression ParseSuffixes(Expression operand, size_t begin, size_t weight_before);
  static Expression Comparison(Function function, Expression left, Expression right);
  Expression Membership(Expression needle, Expression list, size_t needle_weight);
  Expression LabelTests(const Expression& owner, size_t begin, size_t owner_weight);
  // The bytes read so far, with those that Copy has repeated.
  size_t Weight() const { return in_.offset() + copied_bytes_; }
  Expression Copy(const Expression& expression, size_t weight);
  // Reports an expression that is too high.
  Expression Limited(Expression expression);

  // parse_atom.cc
  Expression ParseAtom();
  Expression ParseNamedAtom();
  Value ParseNumber(bool negative);
  Expression ParseParameter();
  Expression ParseList();
  Expression ParseCase();
  Expression ParseCall();
  Expression ParseAggregate(Aggregate aggregate);
  Expression ParseDurationMap();
  std::vector<Expression> ParseExpressionsUntil(std::string_view closer);

  std::string_view text_;
  Errors& errors_;
  Cursor in_;
  int nesting_ = 0;
  size_t copied_bytes_ = 0;
};

}  // namespace graphsub::syntax
