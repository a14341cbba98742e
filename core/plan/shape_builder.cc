#include "core/plan/shape_builder.h"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "core/plan/shape_analysis.h"

namespace graphsub::core {
namespace {

using syntax::Clause;
using syntax::Direction;
using syntax::EdgePattern;
using syntax::PathPattern;
using syntax::VariableKind;

using Lengths = std::map<const EdgePattern*, int>;

// Calls visit(edge, left variable, right variable).
template <typename Visit>
void ForEachEdgePattern(std::span<const Clause* const> clauses, Visit&& visit) {
  for (const Clause* clause : clauses) {
    for (const PathPattern& path : clause->paths) {
      for (size_t i = 0; i < path.edges.size(); ++i) {
        visit(path.edges[i], path.vertices[i].variable, path.vertices[i + 1].variable);
      }
    }
  }
}

bool MayShareType(const std::vector<std::string>& a, const std::vector<std::string>& b) {
  return a.empty() || b.empty() || std::ranges::find_first_of(a, b) != a.end();
}

// Builds the shape for one choice of lengths.
class ShapeBuilder {
 public:
  ShapeBuilder(const MatchGroup& group, const Lengths& lengths, Lowering& lowering)
      : group_(group), lengths_(lengths), lowering_(lowering) {}

  std::optional<Shape> Build() && {
    MergeVertices();
    for (const Clause* clause : group_.clauses) {
      if (!AddClause(*clause)) return std::nullopt;
    }
    for (const VariableId seed : group_.seeds) shape_.seed_vertices.push_back(VertexFor(seed));
    lowering_.SetElements(std::move(elements_));

    std::vector<Expr> conditions = LowerEdgeConditions();
    for (const Expression& condition : group_.conditions) {
      conditions.push_back(lowering_.Lower(condition));
    }
    for (const Expression& output : group_.outputs) {
      shape_.outputs.push_back(lowering_.Lower(output));
    }
    if (group_.seeded) shape_.whole.vertices |= kSeedBit;
    if (group_.last_output_selects) shape_.selector = {.expr = shape_.outputs.back()};
    shape_.selected = shape_.outputs.size() - 1;
    AnalyzeShape(std::move(conditions), shape_);
    return std::move(shape_);
  }

 private:
  int LengthOf(const EdgePattern& edge) const { return edge.hops ? lengths_.at(&edge) : 1; }

  VariableId Representative(VariableId variable) const {
    const auto merged = merged_into_.find(variable);
    return merged == merged_into_.end() ? variable : Representative(merged->second);
  }

  void Merge(VariableId a, VariableId b) {
    if (Representative(a) != Representative(b)) merged_into_[Representative(b)] = Representative(a);
  }

  // The ends of an edge of length zero are one vertex, and so are those of an edge named twice.
  void MergeVertices() {
    std::map<VariableId, std::pair<VariableId, VariableId>> ends;
    ForEachEdgePattern(group_.clauses, [&](const EdgePattern& edge, VariableId a, VariableId b) {
      if (LengthOf(edge) == 0) Merge(a, b);
      if (edge.hops || edge.direction == Direction::kEither) return;
      if (edge.direction == Direction::kBackward) std::swap(a, b);
      const auto [src, dst] = ends.try_emplace(edge.variable, a, b).first->second;
      Merge(src, a);
      Merge(dst, b);
    });
  }

  int NewVertex(const std::string& name) {
    const auto vertex = static_cast<int>(shape_.vertices.size());
    shape_.vertices.emplace_back();
    shape_.vertex_details.push_back({.name = name});
    shape_.whole.vertices |= Bit(vertex);
    return vertex;
  }

  int VertexFor(VariableId variable) {
    const auto [entry, fresh] = vertex_of_.try_emplace(Representative(variable));
    if (fresh) entry->second = NewVertex(group_.variables[variable].name);
    elements_.try_emplace(variable, Elements{.vertices = {entry->second}});
    return entry->second;
  }

  int NewEdge(const EdgePattern& pattern, int left, int right) {
    const auto edge = static_cast<int>(shape_.edges.size());
    if (pattern.direction == Direction::kBackward) std::swap(left, right);
    shape_.edges.push_back({.src = static_cast<uint8_t>(left),
                            .dst = static_cast<uint8_t>(right),
                            .undirected = pattern.direction == Direction::kEither});
    shape_.edge_types.push_back(pattern.types);
    shape_.vertices[left].edges |= Bit(edge);
    shape_.vertices[right].edges |= Bit(edge);
    shape_.whole.edges |= Bit(edge);
    return edge;
  }

  // Extends `walk` along the pattern to the vertex `end`.
  void AddHops(const EdgePattern& pattern, int end, Elements& walk) {
    Elements hops{.kind = pattern.hops ? VariableKind::kEdgeList : VariableKind::kEdge};
    for (int left = LengthOf(pattern); left > 0; --left) {
      const int next = left == 1 ? end : NewVertex("");
      hops.edges.push_back(NewEdge(pattern, walk.vertices.back(), next));
      walk.vertices.push_back(next);
      walk.edges.push_back(hops.edges.back());
      if (pattern.hops) hop_edges_.emplace_back(&pattern, hops.edges.back());
    }
    if (elements_.contains(pattern.variable) || lowering_.ColumnOf(pattern.variable)) {
      repeated_edges_.emplace_back(pattern.variable, hops.edges[0]);
    } else {
      elements_.emplace(pattern.variable, std::move(hops));
    }
  }

  // False if the clause cannot match with these lengths.
  bool AddClause(const Clause& clause) {
    Part part;
    std::map<VariableId, int> named;
    for (const PathPattern& path : clause.paths) {
      for (const auto& vertex : path.vertices) named[vertex.variable] = VertexFor(vertex.variable);
      Elements walk{.kind = VariableKind::kPath, .vertices = {named[path.vertices[0].variable]}};
      for (size_t i = 0; i < path.edges.size(); ++i) {
        AddHops(path.edges[i], named[path.vertices[i + 1].variable], walk);
      }
      for (const int vertex : walk.vertices) part.vertices |= Bit(vertex);
      for (const int edge : walk.edges) part.edges |= Bit(edge);
      if (path.shortest && !walk.edges.empty()) {
        if (walk.vertices.front() == walk.vertices.back()) return false;
        SeparateVertices(Bit(walk.vertices.front()) | Bit(walk.vertices.back()));
      }
      if (path.variable != syntax::kNoVariable) elements_.emplace(path.variable, std::move(walk));
    }
    if (clause.mode != syntax::MatchMode::kRepeatableElements) SeparateEdges(part.edges);
    if (clause.mode != syntax::MatchMode::kDifferentNodes) return true;
    SeparateVertices(part.vertices);
    Mask taken = 0;
    for (const auto& [variable, vertex] : named) taken |= Bit(vertex);
    return std::cmp_equal(std::popcount(taken), named.size());
  }

  void SeparateVertices(Mask vertices) {
    for (const int vertex : Bits(vertices)) {
      shape_.vertices[vertex].distinct_from |= vertices & ~Bit(vertex);
    }
  }

  void SeparateEdges(Mask edges) {
    for (const int edge : Bits(edges)) {
      for (const int other : Bits(edges & ~Bit(edge))) {
        if (!MayShareType(shape_.edge_types[edge], shape_.edge_types[other])) continue;
        shape_.edges[edge].distinct_from |= Bit(other);
      }
    }
  }

  std::vector<Expr> LowerEdgeConditions() {
    std::vector<Expr> conditions;
    for (const auto& [pattern, edge] : hop_edges_) {
      for (const syntax::InlineProperty& property : pattern->properties) {
        conditions.push_back(MakeCall(Function::kEqual, Lowering::EdgeProperty(edge, property.name),
                                      lowering_.Lower(property.value)));
      }
    }
    for (const auto& [variable, edge] : repeated_edges_) {
      conditions.push_back(MakeCall(Function::kEqual, Lowering::EdgeIdentity(edge),
                                    lowering_.Lower(VariableExpression(variable))));
    }
    return conditions;
  }

  const MatchGroup& group_;
  const Lengths& lengths_;
  Lowering& lowering_;
  Shape shape_;
  std::map<VariableId, VariableId> merged_into_;
  std::map<VariableId, int> vertex_of_;
  std::map<VariableId, Elements> elements_;
  std::vector<std::pair<const EdgePattern*, int>> hop_edges_;
  std::vector<std::pair<VariableId, int>> repeated_edges_;
};

}  // namespace

bool FitTogether(std::span<const Clause* const> clauses) {
  constexpr size_t kMaxShapes = 256;
  Variables named;
  for (const Clause* clause : clauses) {
    for (const PathPattern& path : clause->paths) {
      for (const syntax::VertexPattern& vertex : path.vertices) named.insert(vertex.variable);
    }
  }
  size_t vertices = named.size();
  size_t edges = 0;
  size_t shapes = 1;
  ForEachEdgePattern(clauses, [&](const EdgePattern& edge, VariableId, VariableId) {
    const syntax::Hops hops = edge.hops.value_or(syntax::Hops());
    edges += hops.max;
    vertices += std::max(hops.max - 1, 0);
    shapes = std::min(shapes * (hops.max - hops.min + 1), kMaxShapes + 1);
  });
  return std::max(vertices, edges) <= kMaxShapeElements && shapes <= kMaxShapes;
}

std::vector<Shape> BuildShapes(const MatchGroup& group, Lowering& lowering) {
  std::vector<const EdgePattern*> variable_length;
  Lengths lengths;
  ForEachEdgePattern(group.clauses, [&](const EdgePattern& edge, VariableId, VariableId) {
    if (!edge.hops) return;
    variable_length.push_back(&edge);
    lengths[&edge] = edge.hops->min;
  });
  const auto next_combination = [&] {
    for (const EdgePattern* edge : variable_length) {
      if (++lengths[edge] <= edge->hops->max) return true;
      lengths[edge] = edge->hops->min;
    }
    return false;
  };
  std::vector<Shape> shapes;
  do {
    if (std::optional<Shape> shape = ShapeBuilder(group, lengths, lowering).Build()) {
      shapes.push_back(*std::move(shape));
    }
  } while (next_combination());
  return shapes;
}

}  // namespace graphsub::core
