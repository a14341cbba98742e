// Paths, their vertices and their edges.

#include <algorithm>
#include <utility>

#include "core/pattern/limits.h"
#include "core/pattern/parser.h"
#include "core/pattern/rewrite.h"

namespace graphsub::syntax {
namespace {

constexpr std::string_view kNoInlineWhere =
    "WHERE inside a vertex or an edge is not supported; put it after the MATCH";
constexpr std::string_view kNoQuantifiers =
    "quantified path patterns are not supported; use a variable-length edge, as in -[:T*1..4]->";

void RefuseLabelExpression(Cursor& in) {
  for (const std::string_view symbol : {"|", "&", "!", "%"}) {
    in.Refuse(symbol,
              "label expressions are not supported; write :A:B, or test in WHERE: v:A OR NOT v:B");
  }
}

}  // namespace

PathPattern Parser::ParsePath(bool in_expression) {
  const size_t begin = in_.offset();
  PathPattern path;
  if (in_.AtName() && in_.At("=", 1)) {
    path.name = in_.DeclareName();
    in_.Take();
  }
  in_.Refuse("allShortestPaths", "allShortestPaths is not supported; shortestPath gives one");
  for (const std::string_view selector : {"SHORTEST", "ANY", "ALL"}) {
    in_.Refuse(selector, "the selectors SHORTEST, ANY and ALL are not supported; use shortestPath");
  }
  path.shortest = in_.Accept("shortestPath");
  if (path.shortest) in_.Expect("(");
  ParseChain(path, in_expression);
  if (path.shortest) in_.Expect(")");
  path.range = in_.From(begin);
  return path;
}

void Parser::ParseChain(PathPattern& path, bool in_expression) {
  path.vertices.push_back(ParseVertex());
  while (AtEdge(0, in_expression)) {
    path.edges.push_back(ParseEdge());
    for (const std::string_view symbol : {"{", "+", "*"}) in_.Refuse(symbol, kNoQuantifiers);
    path.vertices.push_back(ParseVertex());
  }
  // Where an expression cannot go on, a lone dash or angle can only be a mistyped edge.
  if (!in_expression && (in_.At("-") || in_.At("<") || in_.At(">") || in_.At("["))) {
    in_.Unexpected("an edge, such as -->, <-- or -[:T]->");
  }
}

VertexPattern Parser::ParseVertex() {
  const size_t begin = in_.offset();
  VertexPattern vertex;
  in_.Expect("(", "'(' to begin a vertex");
  in_.Refuse("(", kNoQuantifiers);
  if (in_.AtName()) vertex.name = in_.DeclareName();
  ParseLabels(vertex.labels);
  vertex.properties = ParseProperties();
  in_.Refuse("WHERE", kNoInlineWhere);
  in_.Expect(")", vertex.properties.empty() ? "':', '{' or ')'" : "");
  vertex.range = in_.From(begin);
  return vertex;
}

EdgePattern Parser::ParseEdge() {
  const size_t begin = in_.offset();
  EdgePattern edge;
  const bool backward = in_.Accept("<");
  in_.Expect("-");
  if (in_.Accept("[")) ParseEdgeDetail(edge);
  in_.Expect("-");
  const bool forward = in_.Accept(">");
  if (forward != backward) edge.direction = forward ? Direction::kForward : Direction::kBackward;
  edge.range = in_.From(begin);
  return edge;
}

void Parser::ParseEdgeDetail(EdgePattern& edge) {
  if (in_.AtName()) edge.name = in_.DeclareName();
  if (in_.Accept(":")) {
    AddName(edge.types, "an edge type");
    while (in_.Accept("|")) {
      in_.Accept(":");
      AddName(edge.types, "an edge type");
    }
    RefuseLabelExpression(in_);
    in_.Refuse(":", "an edge has one type; write alternatives as :A|B");
  }
  if (in_.At("*")) edge.hops = ParseHops();
  edge.properties = ParseProperties();
  in_.Refuse("WHERE", kNoInlineWhere);
  in_.Expect("]");
}

void Parser::ParseLabels(std::vector<std::string>& labels) {
  while (in_.Accept(":")) AddName(labels, "a label");
  if (labels.empty()) return;
  for (const std::string_view symbol : {"|", "&"}) {
    if (in_.At(symbol)) RefuseLabelExpression(in_);
  }
}

void Parser::AddName(std::vector<std::string>& names, std::string_view expected) {
  RefuseLabelExpression(in_);
  in_.Refuse("$", "a parameter cannot be a label or a type; test $x IN labels(v) or type(e) = $x");
  if (names.size() == kMaxElementTests) {
    errors_.ReportLimit(in_.Peek().range, "this element", "labels and types", kMaxElementTests);
  }
  std::string name = in_.TakeName(expected);
  if (std::ranges::find(names, name) == names.end()) names.push_back(std::move(name));
}

Hops Parser::ParseHops() {
  const size_t begin = in_.Take().range.begin;
  const std::optional<int> min = ParseHopCount();
  const std::optional<int> max = in_.Accept("..") ? ParseHopCount() : min;
  const Hops hops{.min = min.value_or(1), .max = max.value_or(1)};
  if (!max) {
    errors_.Report(in_.From(begin), "a variable-length edge needs an upper bound, as in *1..4");
  } else if (hops.min > hops.max) {
    errors_.Report(in_.From(begin), "the lower bound exceeds the upper bound");
  }
  return hops;
}

std::optional<int> Parser::ParseHopCount() {
  in_.Refuse("$", "a parameter cannot be the bound of a variable-length edge");
  if (in_.Peek().kind != Token::Kind::kInteger) return std::nullopt;
  const Range range = in_.Peek().range;
  const int64_t count = ParseNumber(false).as_int();
  if (count > kMaxHops) errors_.ReportLimit(range, "this bound", "hops", kMaxHops);
  return static_cast<int>(std::min<int64_t>(count, kMaxHops));
}

std::vector<InlineProperty> Parser::ParseProperties() {
  in_.Refuse("$", "a parameter map is not supported; name each property, as in {name: $name}");
  std::vector<InlineProperty> properties;
  if (!in_.Accept("{") || in_.Accept("}")) return properties;
  do {
    const Range range = in_.Peek().range;
    std::string name = in_.TakeName("a property's name");
    if (std::ranges::find(properties, name, &InlineProperty::name) != properties.end()) {
      errors_.Report(range, "the property " + Quote(name) + " is given twice");
    }
    if (properties.size() == kMaxElementTests) {
      errors_.ReportLimit(range, "this element", "inline properties", kMaxElementTests);
    }
    in_.Expect(":");
    Expression value = ParseExpression();
    if (name == "id") value = AsId(std::move(value));
    properties.push_back({.name = std::move(name), .value = std::move(value)});
  } while (in_.Accept(","));
  in_.Expect("}", "',' or '}'");
  return properties;
}

// In an expression, `(a)--1` and `(a)<--1` are arithmetic.
bool Parser::AtEdge(size_t ahead, bool in_expression) const {
  if (in_.At("<", ahead)) ++ahead;
  if (!in_.At("-", ahead)) return false;
  if (in_.At("[", ahead + 1)) return true;
  return in_.At("-", ahead + 1) &&
         (!in_expression || in_.At(">", ahead + 2) || in_.At("(", ahead + 2));
}

// Whether a `(` stands there that opens a vertex and not an expression.
bool Parser::AtPattern(size_t ahead) const {
  if (!in_.At("(", ahead++)) return false;
  for (const std::string_view subquery : {"EXISTS", "COUNT", "COLLECT"}) {
    if (in_.At(subquery, ahead) && in_.At("{", ahead + 1)) return false;
  }
  if (in_.AtName(ahead)) ++ahead;
  while ((in_.At(":", ahead) || in_.At("|", ahead)) && in_.AtName(ahead + 1)) ahead += 2;
  return in_.At("{", ahead) || (in_.At(")", ahead) && AtEdge(ahead + 1, true));
}

}  // namespace graphsub::syntax
