#include "core/trie/join.h"

#include <algorithm>
#include <bit>

namespace graphsub::core {
namespace {

constexpr uint64_t kSearchSteps = 8;
constexpr uint64_t kBindSteps = 4;
constexpr uint64_t kRowSteps = 4;
constexpr uint64_t kCellSteps = 4;

// A candidate that nothing else can reject at once costs a whole level of search.
constexpr uint64_t kUncheckedPenalty = 4;
// A loose end cannot fail, so binding it early only multiplies the rest.
constexpr uint64_t kLooseEndScore = uint64_t{1} << 40;

}  // namespace

Join::Join(const Forest& forest, Functions& functions)
    : forest_(forest),
      evaluator_{.functions = &functions,
                 .graph = &forest.graph,
                 .vertices = vertices_.data(),
                 .edges = edges_.data()} {}

void Join::Begin(const Search& search) {
  search_ = &search;
  instance_ = &search.instance;
  shape_ = &instance_->shape();
  part_ = instance_->part();
  earlier_ = {};
  count_ = search.sign;
  found_ = false;
  stopped_ = !search.meter.Spend(kSearchSteps);
  output_ = search.output;
  evaluator_.meter = &search.meter;
  evaluator_.count_errors = search.sign > 0;
  evaluator_.constants = instance_->constants();
}

bool Join::All(const Search& search) {
  Begin(search);
  Extend({});
  return found_;
}

bool Join::AtEdge(const Search& search, const Use& use, const Crossing& crossing,
                  const Edge& edge) {
  Begin(search);
  const Shape::Edge& place = shape_->edges[use.element];
  const bool loop = crossing.from == crossing.to;
  if (loop && place.undirected && crossing.backward) return false;
  earlier_.edges = Bit(use.element) - 1;
  changed_edge_ = edge;
  const int from = use.from_src ? place.src : place.dst;
  const int to = place.OtherEnd(from);
  State state{.touched = Bit(use.element)};
  if (BindVertex(state, from, crossing.from) &&
      (from == to ? loop : BindVertex(state, to, crossing.to))) {
    BindEdge(state, use.element, edge);
  }
  return found_;
}

bool Join::AtVertex(const Search& search, int place, Mask earlier, VertexId vertex) {
  Begin(search);
  earlier_.vertices = earlier;
  changed_vertex_ = vertex;
  if (State state; BindVertex(state, place, vertex)) Extend(state);
  return found_;
}

void Join::FromSeed(const Search& search, const SeedTable::Key& key, SignedRow seed) {
  Begin(search);
  State state;
  for (size_t position = 0; position < key.size(); ++position) {
    const int vertex = shape_->seed_vertices[position];
    if (Has(state.bound.vertices, vertex) ? vertices_[vertex] != key[position]
                                          : !BindVertex(state, vertex, key[position])) {
      return;
    }
  }
  BindSeed(state, seed);
}

void Join::Extend(const State& state) {
  if (const Mask closed = state.closed & ~state.bound.edges; closed != 0) {
    Close(state, std::countr_zero(closed));
    return;
  }
  const Mask unbound = part_.vertices & ~state.bound.vertices;
  if (unbound == 0) {
    Emit();
    return;
  }
  if ((unbound & kSeedBit) != 0 &&
      std::ranges::none_of(shape_->seed_vertices, [&](int seed) { return Has(unbound, seed); })) {
    BindSeeds(state);
    return;
  }
  const Choice choice = Choose(state);
  if (choice.score == 0 || (!shape_->lookups.empty() && BindByLookup(state, choice))) return;
  if (choice.edge >= 0) {
    BindFromEdge(state, choice.vertex, choice.edge);
  } else if (choice.set != nullptr) {
    BindFromSet(state, choice.vertex, choice.set->keys());
  } else {
    for (VertexId any = 0; any < forest_.graph.vertices.limit() && !stopped_; ++any) {
      BindFromSet(state, choice.vertex, {&any, 1});
    }
  }
}

void Join::BindSeeds(const State& state) {
  SeedTable::Key key;
  for (const int vertex : shape_->seed_vertices) key.push_back(vertices_[vertex]);
  const auto seeds = instance_->seeds()->rows().find(key);
  if (seeds == instance_->seeds()->rows().end()) return;
  for (const auto& [row, count] : seeds->second) {
    if (!Spend(kBindSteps)) return;
    BindSeed(state, {row, count});
  }
}

void Join::BindSeed(State state, SignedRow seed) {
  evaluator_.columns = seed.row;
  count_ = search_->sign * seed.count;
  state.bound.vertices |= kSeedBit;
  if (Passes(state.bound, {.vertices = kSeedBit})) Extend(state);
}

void Join::Close(const State& state, int edge) {
  const Side& side = sides_[edge];
  const VertexId to = vertices_[shape_->edges[edge].OtherEnd(side.from)];
  for (const IdMap* list : side.lists) {
    const uint32_t position = list->Find(to);
    if (position != IdMap::kAbsent) BindLink(state, edge, *list, position);
  }
}

Join::Choice Join::Choose(const State& state) const {
  Choice best;
  for (const int vertex : Bits(part_.vertices & ~state.bound.vertices & ~kSeedBit)) {
    const Mask edges = shape_->vertices[vertex].edges & part_.edges;
    const Mask frontier = edges & state.touched;
    Choice choice{.score = uint64_t{forest_.graph.vertices.limit()} + 1, .vertex = vertex};
    for (const int edge : Bits(frontier)) {
      if (choice.edge < 0 || sides_[edge].size < choice.score) {
        choice = {.score = sides_[edge].size, .vertex = vertex, .edge = edge};
      }
    }
    const auto consider = [&](const IdMap& set) {
      if (set.size() < choice.score) choice = {.score = set.size(), .vertex = vertex, .set = &set};
    };
    const auto [root, path] = instance_->vertex(vertex);
    if (root != nullptr) consider(root->view);
    if (path != nullptr) consider(path->view);
    if (const SeedTable* seeds = instance_->seeds(); seeds != nullptr && seeds->with_partners()) {
      const Anchor& anchor = shape_->vertex_details[vertex].anchor;
      for (int known = 0; known < std::ssize(shape_->seed_vertices); ++known) {
        const int other = shape_->seed_vertices[known];
        if (anchor.kind != Anchor::Kind::kSeed || !Has(state.bound.vertices, other)) continue;
        consider(seeds->Partners(known, vertices_[other], anchor.index));
      }
    }
    if (choice.score == 0) return choice;

    if (std::popcount(frontier) + (root != nullptr ? 1 : 0) < 2) {
      choice.score *= kUncheckedPenalty;
      const bool loose = edges == frontier && root == nullptr &&
                         !Has(shape_->filtered.vertices, vertex) &&
                         (shape_->filtered.edges & edges) == 0;
      if (loose) choice.score += kLooseEndScore;
    }
    if (choice.score < best.score) best = choice;
  }
  return best;
}

// Returns whether some lookup offered fewer candidates than `choice`, and was followed instead.
bool Join::BindByLookup(const State& state, const Choice& choice) {
  for (const Shape::Lookup& lookup : shape_->lookups) {
    if (!Has(part_.vertices & ~state.bound.vertices, lookup.vertex) ||
        !state.bound.Contains(lookup.value.needs)) {
      continue;
    }
    const Value value = evaluator_.Evaluate(lookup.value.expr);
    VertexId named = kNoVertex;
    std::span<const VertexId> candidates;
    if (lookup.name != IdName()) {
      candidates = forest_.graph.terms.Find({lookup.name, value}).keys();
    } else if (value.type() == Value::Type::kString) {
      named = forest_.graph.vertices.Find(value.as_string());
      if (named != kNoVertex) candidates = {&named, 1};
    }
    if (candidates.size() > choice.score) continue;
    BindFromSet(state, lookup.vertex, candidates);
    return true;
  }
  return false;
}

void Join::BindFromEdge(const State& state, int vertex, int edge) {
  const Mask others = shape_->vertices[vertex].edges & state.touched & ~Bit(edge);
  for (const IdMap* list : sides_[edge].lists) {
    const std::span<const VertexId> candidates = list->keys();
    for (uint32_t position = 0; position < candidates.size() && Spend(1); ++position) {
      if (!Reaches(others, candidates[position])) continue;
      if (State next = state; BindVertex(next, vertex, candidates[position])) {
        BindLink(next, edge, *list, position);
      }
    }
  }
}

void Join::BindFromSet(const State& state, int vertex, std::span<const VertexId> candidates) {
  const Mask frontier = shape_->vertices[vertex].edges & state.touched;
  for (const VertexId candidate : candidates) {
    if (!Spend(1)) return;
    if (State next = state; Reaches(frontier, candidate) && BindVertex(next, vertex, candidate)) {
      Extend(next);
    }
  }
}

bool Join::Reaches(Mask edges, VertexId candidate) const {
  const auto has_candidate = [&](const IdMap* list) { return list->Contains(candidate); };
  for (const int edge : Bits(edges)) {
    if (std::ranges::none_of(sides_[edge].lists, has_candidate)) return false;
  }
  return true;
}

bool Join::BindVertex(State& state, int vertex, VertexId value) {
  const Shape::Vertex& place = shape_->vertices[vertex];
  const auto [root, path] = instance_->vertex(vertex);
  if (root != nullptr && !root->view.Contains(value)) return false;
  if (Has(earlier_.vertices, vertex) && value == changed_vertex_) return false;
  for (const int other : Bits(place.distinct_from & state.bound.vertices)) {
    if (vertices_[other] == value) return false;
  }
  if (place.edges == 0 && !forest_.graph.vertices.exists(value)) return false;
  vertices_[vertex] = value;
  state.bound.vertices |= Bit(vertex);
  if (Has(shape_->filtered.vertices, vertex) && !Passes(state.bound, {.vertices = Bit(vertex)})) {
    return false;
  }

  const Mask edges = place.edges & part_.edges;
  state.closed |= edges & state.touched;
  for (const int edge : Bits(edges & ~state.touched)) {
    if (!Open(edge, vertex, value)) return false;
    if (shape_->edges[edge].src == shape_->edges[edge].dst) state.closed |= Bit(edge);
  }
  state.touched |= edges;
  return Spend(kBindSteps);
}

bool Join::Open(int edge, int vertex, VertexId value) {
  Side& side = sides_[edge];
  side.lists.clear();
  side.size = 0;
  side.from = vertex;
  const bool from_src = vertex == shape_->edges[edge].src;
  for (const Step step : instance_->steps(edge)) {
    forest_.adjacency.ForEachList(value, from_src ? step : Reverse(step), [&](const IdMap& list) {
      side.lists.push_back(&list);
      side.size += list.size();
    });
  }
  return side.size != 0;
}

void Join::BindLink(const State& state, int edge, const IdMap& list, uint32_t position) {
  const VertexId from = vertices_[sides_[edge].from];
  // A self-loop stands in both of a vertex's lists, but matches an undirected edge once.
  if (list.keys()[position] == from && shape_->edges[edge].undirected && IsBackward(list.tag())) {
    return;
  }
  forest_.adjacency.ForEachEdge(from, list, position, [&](const Edge& value) {
    if (Spend(1)) BindEdge(state, edge, value);
  });
}

void Join::BindEdge(State state, int edge, const Edge& value) {
  if (Has(earlier_.edges, edge) && value == changed_edge_) return;
  for (const int other : Bits(shape_->edges[edge].distinct_from & state.bound.edges)) {
    if (edges_[other] == value) return;
  }
  edges_[edge] = value;
  state.bound.edges |= Bit(edge);
  if (Has(shape_->filtered.edges, edge) && !Passes(state.bound, {.edges = Bit(edge)})) return;
  Extend(state);
}

// Tests the conditions that waited only for `last`.
bool Join::Passes(const Part& bound, const Part& last) {
  const auto due = [&](const Shape::Condition& condition) {
    const Part& needs = condition.needs;
    return ((needs.vertices & last.vertices) | (needs.edges & last.edges)) != 0 &&
           bound.Contains(needs);
  };
  for (const Shape::Condition& filter : shape_->filters) {
    if (due(filter) && !(Spend(1) && evaluator_.Holds(filter.expr))) return false;
  }
  // A guard must not depend on who wants what: that changes without an update.
  if (!shape_->selector || !due(*shape_->selector) || instance_->asleep()) return true;
  Value scratch;
  const Value& selected = evaluator_.Evaluate(shape_->selector->expr, scratch);
  return search_->wants != nullptr ? (*search_->wants)(selected)
                                   : instance_->consumer().Wants(selected);
}

void Join::Emit() {
  found_ = true;
  if (instance_->asleep()) {
    stopped_ = true;
    return;
  }
  if (!Spend((kRowSteps + kCellSteps * shape_->outputs.size()) * std::abs(count_))) return;
  if (output_ == nullptr) output_ = &instance_->consumer().Output();
  Value scratch;
  for (const Expr& expr : shape_->outputs) output_->AddCell(evaluator_.Evaluate(expr, scratch));
  output_->EndRow(count_);
}

bool Join::Spend(uint64_t steps) {
  stopped_ |= !evaluator_.meter->Spend(steps);
  return !stopped_;
}

}  // namespace graphsub::core
