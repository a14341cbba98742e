// The order of a join is chosen as it runs, from the sizes of the lists that it has reached.

#include <bit>
#include <charconv>

#include "core/trie/searcher.h"

namespace graphsub::core {
namespace {

// A candidate that nothing else can reject at once costs a whole level of search.
constexpr uint64_t kUncheckedPenalty = 8;
// A loose end cannot fail, so binding it early only multiplies the rest.
constexpr uint64_t kLooseEndScore = uint64_t{1} << 40;
constexpr uint64_t kIntersectionSpeed = 4;

bool ParseInteger(std::string_view text, int64_t& number) {
  return std::from_chars(text.data(), text.data() + text.size(), number).ec == std::errc();
}

}  // namespace

Searcher::Choice Searcher::Choose(const State& state) const {
  Choice best;
  for (const int vertex : Bits(instance_->part().vertices & ~state.bound.vertices & ~kSeedBit)) {
    Choice choice = ChoiceFor(state, vertex);
    if (choice.score == 0) return choice;
    choice.size = choice.score;
    const Instance::Vertex& place = instance_->vertex(vertex);
    const Mask frontier = place.edges & state.touched;
    if (std::popcount(frontier) + (place.root != nullptr ? 1 : 0) < 2) {
      if (choice.score > 1) choice.score *= kUncheckedPenalty;
      if (IsLooseEnd(state, vertex)) choice.score += kLooseEndScore;
    }
    if (choice.score < best.score) best = choice;
  }
  return best;
}

bool Searcher::IsLooseEnd(const State& state, int vertex) const {
  const Instance::Vertex& place = instance_->vertex(vertex);
  const Part& checked = instance_->checked();
  return std::has_single_bit(place.edges) && (place.edges & state.touched) != 0 &&
         place.root == nullptr && !Has(checked.vertices, vertex) &&
         (checked.edges & place.edges) == 0;
}

// Fewer candidates than `choice` offers, from an index or from the times of a few edges.
std::optional<EdgeFinder::Found> Searcher::FindByIndex(const State& state, const Choice& choice) {
  const Mask frontier = instance_->vertex(choice.vertex).edges & state.touched;
  const bool scans = choice.edge >= 0 && frontier == Bit(choice.edge);
  // An intersection gets through several entries in the time that an index takes for one.
  const uint64_t most = scans || choice.edge < 0 ? choice.size : choice.size / kIntersectionSpeed;
  if (!scans && most <= 1) return std::nullopt;
  Mask edges = 0;
  for (const int edge : Bits(narrowed_ & state.touched & ~state.bound.edges)) {
    const int vertex = instance_->edge(edge).OtherEnd(fans_[edge].from);
    if (vertex == choice.vertex || !IsLooseEnd(state, vertex)) edges |= Bit(edge);
  }
  return finder_.FindFewest({*instance_, evaluator_, state.bound, search_->zone}, edges, fans_,
                            scans ? choice.edge : -1, most);
}

// The smallest source of candidates for the vertex, with their number as its score.
Searcher::Choice Searcher::ChoiceFor(const State& state, int vertex) const {
  const Instance::Vertex& place = instance_->vertex(vertex);
  Choice choice{.score = uint64_t{forest_.graph.vertices.limit()} + 1, .vertex = vertex};
  for (const int edge : Bits(place.edges & state.touched)) {
    if (choice.edge < 0 || fans_[edge].size < choice.score) {
      choice = {.score = fans_[edge].size, .vertex = vertex, .edge = edge};
    }
  }
  if (choice.edge >= 0 && choice.score == 1) return choice;
  const auto consider = [&](const IdMap& set) {
    if (set.size() < choice.score) choice = {.score = set.size(), .vertex = vertex, .set = &set};
  };
  if (place.root != nullptr) consider(place.root->view);
  if (place.path != nullptr) consider(place.path->view);

  const SeedTable* seeds = instance_->seeds();
  if (seeds == nullptr || !seeds->with_partners()) return choice;
  const Anchor& anchor = shape_->vertex_details[vertex].anchor;
  for (int known = 0; known < std::ssize(shape_->seed_vertices); ++known) {
    const int other = shape_->seed_vertices[known];
    if (anchor.kind == Anchor::Kind::kSeed && Has(state.bound.vertices, other)) {
      consider(seeds->Partners(known, vertices_[other], anchor.index));
    }
  }
  return choice;
}

// The two edges to intersect, the shorter first. Those from before the latest vertex are the same
// for all its candidates, so their intersection is already known. They win unless much longer.
std::pair<int, int> Searcher::ChoosePair(const State& state, Mask frontier, int shortest) const {
  constexpr uint64_t kReuseAllowance = 4;
  const auto shortest_of = [&](Mask edges) {
    int best = std::countr_zero(edges);
    for (const int edge : Bits(edges)) {
      if (fans_[edge].size < fans_[best].size) best = edge;
    }
    return best;
  };
  const Mask older = frontier & ~instance_->vertex(state.latest).edges;
  if (std::popcount(older) >= 2) {
    const int first = shortest_of(older);
    if (fans_[first].size <= kReuseAllowance * fans_[shortest].size) {
      return {first, shortest_of(older & ~Bit(first))};
    }
  }
  return {shortest, shortest_of(frontier & ~Bit(shortest))};
}

// Follows a lookup instead of `choice`, if one offers fewer candidates.
std::optional<Searcher::Blame> Searcher::BindByLookup(const State& state, const Choice& choice) {
  for (const Shape::Lookup& lookup : shape_->lookups) {
    if (!Has(instance_->part().vertices & ~state.bound.vertices, lookup.vertex) ||
        !state.bound.Contains(lookup.value.needs)) {
      continue;
    }
    const Value value = evaluator_.Evaluate(lookup.value.expr);
    VertexId named = kNoVertex;
    std::array<std::span<const VertexId>, 2> candidates;
    const bool text = value.type() == Value::Type::kString;
    if (lookup.name != IdName()) {
      candidates[0] = forest_.graph.terms.Find({lookup.name, value}).keys();
      if (int64_t number = 0; lookup.as_id && text && ParseInteger(value.as_string(), number)) {
        candidates[1] = forest_.graph.terms.Find({lookup.name, Value::Int(number)}).keys();
      }
    } else if (text) {
      named = forest_.graph.vertices.Find(value.as_string());
      if (named != kNoVertex) candidates[0] = {&named, 1};
    }
    if (candidates[0].size() + candidates[1].size() > choice.score) continue;
    const Blame blame = BindFromSet(state, lookup.vertex, candidates[0]);
    return blame | BindFromSet(state, lookup.vertex, candidates[1]) | lookup.value.needs.vertices;
  }
  return std::nullopt;
}

}  // namespace graphsub::core
