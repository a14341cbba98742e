// The inner loop of a join: it tries the neighbours that lists offer for one vertex, and writes the
// rows. Most matches end with a vertex that needs no further search, so that case is kept short.

#include <bit>

#include "core/trie/join.h"

namespace graphsub::core {
namespace {

constexpr uint64_t kRowSteps = 4;
constexpr uint64_t kCellSteps = 6;

}  // namespace

Join::Blame Join::BindFromEdge(const State& state, int vertex, int edge) {
  if (!Spend(sides_[edge].size)) return kEverybody;
  const Mask frontier = instance_->vertex(vertex).edges & state.touched;
  Scan scan{.state = state,
            .vertex = vertex,
            .completes = Completes(state, vertex, frontier),
            .blamed = BlameNeighbours(frontier)};
  if (Has(instance_->checked().vertices, vertex)) NarrowRange(scan);
  const bool tried_all =
      frontier == Bit(edge) ? ScanLists(scan, edge) : ScanIntersection(scan, frontier, edge);
  if (!last_vertices_.empty()) return EmitEach(vertex);
  return tried_all ? scan.blamed & ~Bit(vertex) : scan.blamed;
}

inline bool Join::Completes(const State& state, int vertex, Mask frontier) const {
  const Instance::Vertex& place = instance_->vertex(vertex);
  if ((state.bound.vertices | Bit(vertex)) != instance_->part().vertices || place.root != nullptr ||
      place.edges != frontier || instance_->asleep() ||
      ((instance_->checked().edges | shape_->output_edges) & frontier) != 0 ||
      (Has(instance_->checked().vertices, vertex) && Has(shape_->filtered.vertices, vertex))) {
    return false;
  }
  // Edges from different vertices to a new one cannot be each other.
  for (Mask left = frontier; left != 0; left &= left - 1) {
    const VertexId from = vertices_[sides_[std::countr_zero(left)].from];
    for (const int other : Bits(left & (left - 1))) {
      if (from == vertices_[sides_[other].from]) return false;
    }
  }
  return true;
}

inline void Join::NarrowRange(Scan& scan) const {
  const Shape::Vertex& rules = shape_->vertices[scan.vertex];
  const Mask bound = scan.state.bound.vertices;
  const VertexTable& table = forest_.graph.vertices;
  for (const int other : Bits(rules.after & bound))
    scan.range.KeepAbove(table.name(vertices_[other]));
  for (const int other : Bits(rules.before & bound))
    scan.range.KeepBelow(table.name(vertices_[other]));
  scan.blamed |= (rules.after | rules.before) & bound;
}

inline bool Join::ScanLists(Scan& scan, int edge) {
  for (const IdMap* list : sides_[edge].lists) {
    for (uint32_t position = 0; position < list->size(); ++position) {
      const VertexId candidate = list->keys()[position];
      if (scan.range.bounded() && !scan.range.Contains(forest_.graph.vertices.name(candidate))) {
        continue;
      }
      const Links links = LinksAt(*list, position);
      if (links == Links::kMissing) continue;
      const bool complete = scan.completes && links == Links::kOneEach;
      const auto bind = [&](const State& next) { return BindLink(next, edge, *list, position); };
      if (!Try(scan, candidate, complete, bind)) return false;
    }
  }
  return true;
}

inline bool Join::ScanIntersection(Scan& scan, Mask frontier, int shortest) {
  const auto [edge, other] = ChoosePair(scan.state, frontier, shortest);
  const Mask rest = frontier & ~Bit(edge) & ~Bit(other);
  Intersection& common = intersections_[std::popcount(scan.state.bound.vertices & ~kSeedBit)];
  std::span<const Meeting> meetings = common.Of(sides_[edge], sides_[other], adjacency_);
  if (scan.range.bounded()) meetings = common.Within(scan.range, forest_.graph.vertices);
  for (const Meeting& meeting : meetings) {
    const Links links = rest == 0 ? Links::kOneEach : LinksTo(rest, meeting.vertex);
    if (links == Links::kMissing) continue;
    const Links one = LinksAt(*meeting.list, meeting.position);
    const Links two = LinksAt(*meeting.other_list, meeting.other_position);
    if (one == Links::kMissing || two == Links::kMissing) continue;
    const bool complete = scan.completes && links == Links::kOneEach && one == Links::kOneEach &&
                          two == Links::kOneEach;
    const auto bind = [&](const State& next) { return BindPair(next, edge, other, meeting); };
    if (!Try(scan, meeting.vertex, complete, bind)) return false;
  }
  return true;
}

// Unless the candidate is all that the match lacks, bind_edges(State) binds the edges to it and
// goes on. Returns whether another candidate could do better.
template <typename BindEdges>
inline bool Join::Try(Scan& scan, VertexId candidate, bool complete, BindEdges&& bind_edges) {
  if (complete && IsNew(scan.state, candidate)) {
    last_vertices_.push_back(candidate);
    return true;
  }
  State next = scan.state;
  Blame blame = BindVertex(next, scan.vertex, candidate);
  if (blame == kNobody) blame = bind_edges(next);
  scan.blamed = Has(blame, scan.vertex) ? scan.blamed | blame : blame;
  return Has(blame, scan.vertex) && !stopped_;
}

inline bool Join::IsNew(const State& state, VertexId candidate) const {
  for (const int vertex : Bits(state.bound.vertices & ~kSeedBit)) {
    if (vertices_[vertex] == candidate) return false;
  }
  return true;
}

inline Join::Links Join::LinksAt(const IdMap& list, uint32_t position) const {
  if (!adjacency_.IsSingle(list, position)) return Links::kParallel;
  const bool shown = !hiding_ || forest_.window.Shows(TypeOf(list.tag()), list.value_at(position));
  return shown ? Links::kOneEach : Links::kMissing;
}

inline Join::Links Join::LinksTo(Mask edges, VertexId to) const {
  Links links = Links::kOneEach;
  for (const int edge : Bits(edges)) {
    int found = 0;
    for (const IdMap* list : sides_[edge].lists) {
      const uint32_t position = list->Find(to);
      if (position != IdMap::kAbsent) found += static_cast<int>(LinksAt(*list, position));
    }
    if (found == 0) return Links::kMissing;
    if (found > 1) links = Links::kParallel;
  }
  return links;
}

Join::Blame Join::Emit() {
  if (OpenOutput(1)) WriteRow();
  return kEverybody;
}

Join::Blame Join::EmitEach(int vertex) {
  if (OpenOutput(last_vertices_.size())) {
    for (const VertexId last : last_vertices_) PrefetchLine(&forest_.graph.vertices.name(last));
    for (const VertexId last : last_vertices_) {
      vertices_[vertex] = last;
      WriteRow();
      if (!Spend(0)) break;
    }
  }
  last_vertices_.clear();
  return kEverybody;
}

// Notes that there are matches. False if their rows are not to be written.
bool Join::OpenOutput(uint64_t rows) {
  found_ = true;
  stopped_ |= instance_->asleep();
  if (stopped_) return false;
  const uint64_t steps = kRowSteps + (kCellSteps * shape_->outputs.size());
  if (!Spend(steps * rows)) return false;
  if (output_ == nullptr) output_ = &instance_->buffer().Output();
  return true;
}

inline void Join::WriteRow() {
  if (const auto [vertex, cursor] = instance_->loaded(); vertices_[vertex] >= cursor) return;
  SignedRows& output = *output_;
  const std::span<const uint8_t> ids = shape_->id_outputs;
  if (ids.empty()) {
    for (const Expr& expr : shape_->outputs) WriteCell(expr);
  } else {
    const VertexTable& table = forest_.graph.vertices;
    for (const uint8_t vertex : ids) output.AddCell(table.name(vertices_[vertex]));
  }
  output.EndRow(count_);
}

void Join::WriteCell(const Expr& expr) {
  if (expr.kind == Expr::Kind::kVertexId) {
    output_->AddCell(forest_.graph.vertices.name(vertices_[expr.index]));
  } else {
    output_->AddCell(evaluator_.EvaluateCell(expr));
  }
}

}  // namespace graphsub::core
