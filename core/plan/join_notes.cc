#include "core/plan/join_notes.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/value/format.h"

namespace graphsub::core {
namespace {

std::string DescribeElement(const Shape& shape, int element) {
  if (element == kSeedElement) return "earlier rows";
  const Shape::Edge& edge = shape.edges[element];
  const auto name = [](std::string* text, const std::string& type) {
    text->append(FormatName(type));
  };
  const std::string types = absl::StrJoin(shape.edge_types[element], "|", name);
  return absl::StrCat("(", shape.vertex_details[edge.src].name, ")-",
                      types.empty() ? "" : absl::StrCat("[:", types, "]"),
                      edge.undirected ? "-(" : "->(", shape.vertex_details[edge.dst].name, ")");
}

std::string DescribeKey(const Expr& key) {
  if (key.kind == Expr::Kind::kEdgeTime) return "time";
  if (key.kind == Expr::Kind::kEdgeId) return "id";
  if (key.kind == Expr::Kind::kEdgeType) return "type";
  if (key.kind == Expr::Kind::kEdgeProperty) return FormatName(key.value.as_string());
  if (key.kind == Expr::Kind::kColumn) return absl::StrCat("column ", key.index + 1);
  std::string read;
  ForEachPart(key, [&](const Expr& part) {
    if (read.empty() && (part.reads_edge() || part.kind == Expr::Kind::kColumn)) {
      read = DescribeKey(part);
    }
  });
  return absl::StrCat("a function of ", read);
}

bool IsRelated(const Shape& shape, int key, const Part& needs) {
  return needs != Part() && !Has(needs.edges, shape.keys[key].element);
}

}  // namespace

std::vector<std::string> DescribeJoins(const Shape& shape) {
  std::vector<std::string> lines;
  for (const int element : Bits(shape.keyed)) {
    std::vector<std::string> uses;
    for (int key = 0; key < std::ssize(shape.keys); ++key) {
      if (shape.keys[key].element != element) continue;
      const auto narrows = [&](const Shape::Bound& bound) {
        return bound.key == key && bound.relation != Shape::Bound::Relation::kAny;
      };
      if (std::ranges::count(shape.equalities, key, &Shape::Equality::key) > 0) {
        uses.push_back(absl::StrCat("equal ", DescribeKey(shape.keys[key].expr)));
      } else if (std::ranges::any_of(shape.bounds, narrows)) {
        uses.push_back(absl::StrCat("a range of ", DescribeKey(shape.keys[key].expr)));
      }
    }
    lines.push_back(absl::StrCat("index on ", DescribeElement(shape, element), " by ",
                                 absl::StrJoin(uses, ", ")));
  }
  return lines;
}

std::vector<std::string> ScanWarnings(const Shape& shape) {
  Mask served = 0;
  for (const auto& [key, value] : shape.equalities) {
    if (IsRelated(shape, key, value.needs)) served |= Bit(shape.keys[key].element);
  }
  for (const Shape::Bound& bound : shape.bounds) {
    if (bound.relation != Shape::Bound::Relation::kAny &&
        IsRelated(shape, bound.key, bound.needs)) {
      served |= Bit(shape.keys[bound.key].element);
    }
  }
  Mask compared = 0;
  for (const Shape::Condition& filter : shape.filters) {
    if (std::popcount(filter.needs.edges) > 1) compared |= filter.needs.edges;
  }
  std::vector<std::string> lines;
  for (const int edge : Bits(compared & ~served)) {
    lines.push_back(absl::StrCat("no index serves the conditions on ", DescribeElement(shape, edge),
                                 ", so an update may test every such edge of a vertex; an AND-ed "
                                 "comparison of times or properties would be indexed"));
  }
  return lines;
}

}  // namespace graphsub::core
