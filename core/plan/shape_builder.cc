#include "core/plan/shape_builder.h"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "core/plan/shape_analysis.h"

namespace graphsub::core {
namespace {

using Lengths = std::map<VariableId, int>;  // By link.

// Builds the shape for one choice of lengths. A method that returns false has found that nothing
// can match it.
class ShapeBuilder {
 public:
  ShapeBuilder(const MatchRequest& request, const Lengths& lengths, Lowering& lowering)
      : request_(request),
        pattern_(request.pattern),
        lengths_(lengths),
        lowering_(lowering),
        elements_(lowering.elements()) {}

  std::optional<Shape> Build() && {
    elements_.clear();
    MergeVertices();
    for (const VariableId vertex : pattern_.vertices) AddVertex(vertex);
    for (const Link& link : pattern_.links) {
      if (!IsSecondName(link)) AddLink(link);
    }
    if (!AddSecondName() || !SeparateEdges() || !SeparateVertices()) return std::nullopt;
    for (const NamedPath& path : pattern_.paths) AddPath(path);
    for (const VariableId seed : request_.seeds) shape_.seed_vertices.push_back(VertexOf(seed));
    if (request_.seeded) shape_.whole.vertices |= kSeedBit;
    NoteStructure();

    std::vector<Expr> conditions;
    for (const HopTest& test : pattern_.hop_tests) Unroll(test, conditions);
    for (const Expression& condition : request_.conditions) {
      conditions.push_back(lowering_.Lower(condition));
    }
    lowering_.Note(conditions.size());
    for (const WantedColumn& output : request_.outputs)
      shape_.outputs.push_back(lowering_.Lower(output));
    if (request_.selected) {
      shape_.selected = *request_.selected;
      shape_.selector = {.expr = shape_.outputs[shape_.selected]};
    }
    AnalyzeShape(std::move(conditions), shape_);
    return std::move(shape_);
  }

 private:
  int LengthOf(const Link& link) const { return link.hops ? lengths_.at(link.variable) : 1; }
  int VertexOf(VariableId variable) const { return elements_.at(variable).vertices[0]; }

  VariableId Representative(VariableId variable) const {
    const auto merged = merged_into_.find(variable);
    return merged == merged_into_.end() ? variable : Representative(merged->second);
  }

  void Merge(VariableId a, VariableId b) {
    if (Representative(a) != Representative(b)) merged_into_[Representative(b)] = Representative(a);
  }

  // The ends of a link of length zero are one vertex, and so are those of links that coincide.
  void MergeVertices() {
    for (const Link& link : pattern_.links) {
      if (LengthOf(link) == 0) Merge(link.left, link.right);
    }
    if (!pattern_.coincidence) return;
    const auto& [variables, opposed] = *pattern_.coincidence;
    const Link* first = pattern_.FindLink(variables.first);
    const Link* second = pattern_.FindLink(variables.second);
    if (first == nullptr) {
      Merge(variables.first, variables.second);
      return;
    }
    Merge(first->source(), opposed ? second->target() : second->source());
    Merge(first->target(), opposed ? second->source() : second->target());
  }

  int NewVertex(const std::string& name) {
    const auto vertex = static_cast<int>(shape_.vertices.size());
    shape_.vertices.emplace_back();
    shape_.vertex_details.push_back({.name = name});
    shape_.whole.vertices |= Bit(vertex);
    return vertex;
  }

  void AddVertex(VariableId variable) {
    const auto [entry, fresh] = vertex_of_.try_emplace(Representative(variable));
    if (fresh) entry->second = NewVertex(lowering_.table().name(variable));
    elements_[variable] = {.vertices = {entry->second}};
  }

  int NewEdge(const Link& link, int left, int right) {
    const auto edge = static_cast<int>(shape_.edges.size());
    if (link.direction == syntax::Direction::kBackward) std::swap(left, right);
    shape_.edges.push_back({.src = static_cast<uint8_t>(left),
                            .dst = static_cast<uint8_t>(right),
                            .undirected = link.undirected()});
    shape_.edge_types.push_back(link.types);
    shape_.vertices[left].edges |= Bit(edge);
    shape_.vertices[right].edges |= Bit(edge);
    shape_.whole.edges |= Bit(edge);
    return edge;
  }

  void AddLink(const Link& link) {
    Elements hops{.kind = link.hops ? VariableKind::kEdgeList : VariableKind::kEdge,
                  .vertices = {VertexOf(link.left)}};
    for (int left = LengthOf(link); left > 0; --left) {
      const int next = left == 1 ? VertexOf(link.right) : NewVertex("");
      hops.edges.push_back(NewEdge(link, hops.vertices.back(), next));
      hops.vertices.push_back(next);
    }
    elements_[link.variable] = std::move(hops);
  }

  // Of two links that coincide, only one becomes an edge: a directed one, if there is any.
  bool IsSecondName(const Link& link) const {
    if (!pattern_.coincidence) return false;
    const auto [first, second] = pattern_.coincidence->variables;
    const Link* first_link = pattern_.FindLink(first);
    return first_link != nullptr && link.variable == (first_link->undirected() ? first : second);
  }

  bool AddSecondName() {
    const auto link =
        std::ranges::find_if(pattern_.links, [&](const Link& each) { return IsSecondName(each); });
    if (link == pattern_.links.end()) return true;
    const auto& [variables, opposed] = *pattern_.coincidence;
    const VariableId other = link->variable == variables.first ? variables.second : variables.first;
    const int edge = elements_.at(other).edges[0];
    elements_[link->variable] = {.kind = VariableKind::kEdge,
                                 .vertices = {VertexOf(link->left), VertexOf(link->right)},
                                 .edges = {edge}};
    std::vector<std::string>& types = shape_.edge_types[edge];
    if (types.empty()) types = link->types;
    std::erase_if(types, [&](const std::string& type) {
      return !link->types.empty() && std::ranges::find(link->types, type) == link->types.end();
    });
    return !opposed || Separate({VertexOf(link->left), VertexOf(link->right)});
  }

  void AddPath(const NamedPath& path) {
    Elements walk{.kind = VariableKind::kPath, .vertices = {VertexOf(path.first)}};
    for (const VariableId link : path.links) {
      const Elements& hops = elements_.at(link);
      walk.vertices.insert(walk.vertices.end(), hops.vertices.begin() + 1, hops.vertices.end());
      Append(walk.edges, hops.edges);
    }
    elements_[path.variable] = std::move(walk);
  }

  bool SeparateEdges() {
    for (const auto& [first, second] : pattern_.distinct_edges) {
      for (const int a : elements_.at(first).edges) {
        for (const int b : elements_.at(second).edges) {
          if (a == b && first != second) return false;
          if (a == b) continue;
          shape_.edges[a].distinct_from |= Bit(b);
          shape_.edges[b].distinct_from |= Bit(a);
        }
      }
    }
    return true;
  }

  bool SeparateVertices() {
    for (const Variables& set : pattern_.distinct_vertices) {
      std::vector<int> vertices;
      for (const VariableId variable : set) {
        const Elements& element = elements_.at(variable);
        if (element.kind == VariableKind::kVertex) vertices.push_back(element.vertices[0]);
        for (size_t i = 1; i + 1 < element.vertices.size(); ++i) {
          vertices.push_back(element.vertices[i]);
        }
      }
      if (!Separate(vertices)) return false;
    }
    return true;
  }

  bool Separate(const std::vector<int>& vertices) {
    Mask all = 0;
    for (const int vertex : vertices) all |= Bit(vertex);
    for (const int vertex : vertices) shape_.vertices[vertex].distinct_from |= all & ~Bit(vertex);
    return std::cmp_equal(std::popcount(all), vertices.size());
  }

  // One copy of the condition for each place of the window.
  void Unroll(const HopTest& test, std::vector<Expr>& conditions) {
    const Elements& owner = elements_.at(test.owner);
    const std::vector<int>& places = test.of_vertices ? owner.vertices : owner.edges;
    std::vector<Expression> conjuncts;
    SplitConjunction(test.condition, conjuncts);
    for (size_t start = 0; start + test.window.size() <= places.size(); ++start) {
      for (size_t i = 0; i < test.window.size(); ++i) {
        const std::vector<int> place = {places[start + i]};
        elements_[test.window[i]] = test.of_vertices
                                        ? Elements{.vertices = place}
                                        : Elements{.kind = VariableKind::kEdge, .edges = place};
      }
      for (const Expression& conjunct : conjuncts) conditions.push_back(lowering_.Lower(conjunct));
    }
  }

  void NoteStructure() {
    lowering_.Note(shape_.whole.vertices, shape_.edge_types, shape_.seed_vertices,
                   request_.selected.has_value(), request_.selected.value_or(0));
    for (const Shape::Vertex& vertex : shape_.vertices) lowering_.Note(vertex.distinct_from);
    for (const Shape::Edge& edge : shape_.edges) {
      lowering_.Note(edge.src, edge.dst, edge.undirected, edge.distinct_from);
    }
  }

  const MatchRequest& request_;
  const GraphPattern& pattern_;
  const Lengths& lengths_;
  Lowering& lowering_;
  std::map<VariableId, Elements>& elements_;
  Shape shape_;
  std::map<VariableId, VariableId> merged_into_;
  std::map<VariableId, int> vertex_of_;
};

}  // namespace

void BuildShapes(const MatchRequest& request, Lowering& lowering) {
  Lengths lengths;
  for (const Link& link : request.pattern.links) {
    if (link.hops && link.hops->min > link.hops->max) return;
    if (link.hops) lengths[link.variable] = link.hops->min;
  }
  const auto next_combination = [&] {
    for (auto& [variable, length] : lengths) {
      const syntax::Hops hops = *request.pattern.FindLink(variable)->hops;
      if (++length <= hops.max) return true;
      length = hops.min;
    }
    return false;
  };
  do {
    if (std::optional<Shape> shape = ShapeBuilder(request, lengths, lowering).Build()) {
      lowering.plan().shapes.push_back(*std::move(shape));
    }
  } while (next_combination());
  lowering.elements().clear();
}

}  // namespace graphsub::core
