#pragma once

// The syntax tree of a pattern. The parser builds it; the checker then resolves its names and
// fills the fields marked "checked". Plain data: safe to read from any number of threads.

#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/value/functions.h"
#include "core/value/value.h"

namespace graphsub::syntax {

// Byte offsets into the pattern's text.
struct Range {
  size_t begin = 0;
  size_t end = 0;
};

// An index into Query::variables. Each declaration has its own, whatever its name or scope.
using VariableId = int;
inline constexpr VariableId kNoVariable = -1;

enum class VariableKind : uint8_t { kVertex, kEdge, kEdgeList, kPath, kOther };

struct Variable {
  std::string name;  // Empty for a pattern element without a name.
  VariableKind kind = VariableKind::kOther;
};

struct Clause;

struct Expression {
  enum class Kind : uint8_t {
    kLiteral,    // `literal`
    kParameter,  // `name`
    kVariable,   // `name`, `variable`
    kProperty,   // operands[0].`name`, also for `id` and `time`
    kCall,       // `function` of the operands: every operator, function, list and CASE
    kAggregate,  // `aggregate`, `distinct`, and one operand, or none for count(*)
    kExists,     // `subquery`; also a pattern used as a predicate
    kCount,      // `subquery`
    kNow,
  };

  Kind kind = Kind::kLiteral;
  Range range;
  Value literal;
  std::string name;
  VariableId variable = kNoVariable;  // Checked.
  Function function = Function::kList;
  Aggregate aggregate = Aggregate::kCount;
  bool distinct = false;
  bool bare = false;  // A kExists written as a pattern alone, which may declare no name.
  int height = 1;     // For the parser's limit: the levels from here down, short of subqueries.
  std::vector<Expression> operands;
  std::vector<Clause> subquery;  // MATCH and OPTIONAL MATCH only. It sees the outer variables.
};

struct InlineProperty {
  std::string name;
  Expression value;
};

struct VertexPattern {
  Range range;
  std::string name;
  VariableId variable = kNoVariable;  // Checked; always set, also without a name.
  std::vector<std::string> labels;    // All must hold.
  std::vector<InlineProperty> properties;
};

enum class Direction : uint8_t { kForward, kBackward, kEither };

struct Hops {
  int min = 1;
  int max = 1;
};

struct EdgePattern {
  Range range;
  std::string name;
  VariableId variable = kNoVariable;  // Checked; always set. A list of edges if `hops` is set.
  Direction direction = Direction::kEither;
  std::vector<std::string> types;          // Alternatives, each once; empty for any type.
  std::vector<InlineProperty> properties;  // With `hops`, they hold for every edge.
  std::optional<Hops> hops;
};

// A chain: edges[i] stands between vertices[i] and vertices[i + 1].
struct PathPattern {
  Range range;
  std::string name;
  VariableId variable = kNoVariable;  // Checked; set if it has a name or is `shortest`.
  bool shortest = false;              // shortestPath(): one edge, with `hops`.
  std::vector<VertexPattern> vertices;
  std::vector<EdgePattern> edges;
};

enum class MatchMode : uint8_t { kDifferentEdges, kRepeatableElements, kDifferentNodes };

struct Item {
  Expression expression;
  std::string name;                   // The alias, or else the expression's text.
  VariableId variable = kNoVariable;  // Checked; always a new variable.
};

struct Clause {
  enum class Kind : uint8_t { kMatch, kOptionalMatch, kWith, kReturn };

  Kind kind = Kind::kMatch;
  Range range;

  // MATCH and OPTIONAL MATCH.
  MatchMode mode = MatchMode::kDifferentEdges;
  std::vector<PathPattern> paths;

  // WITH and RETURN. The checker expands `*` into items.
  bool distinct = false;
  bool star = false;
  std::vector<Item> items;

  // After WITH it sees the variables of `items`, and no others.
  std::optional<Expression> where;
};

// A parameter that stands as the last argument of a function, or on either side of a time.
struct ParameterUse {
  std::string name;
  Function function = Function::kList;
  bool beside_time = false;

  friend auto operator<=>(const ParameterUse&, const ParameterUse&) = default;
};

struct Query {
  std::vector<Clause> clauses;  // Checked: the last is a RETURN, added if the text has none.
  std::optional<Micros> window;
  std::vector<Variable> variables;           // Checked.
  std::vector<std::string> parameters;       // Checked: the names used, sorted, each once.
  std::vector<ParameterUse> parameter_uses;  // Checked: each once.
};

}  // namespace graphsub::syntax
