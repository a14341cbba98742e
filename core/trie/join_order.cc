// The order of a join is chosen as it runs, from the sizes of the lists that it has reached.

#include <bit>

#include "core/trie/join.h"

namespace graphsub::core {
namespace {

// A candidate that nothing else can reject at once costs a whole level of search.
constexpr uint64_t kUncheckedPenalty = 8;
// A loose end cannot fail, so binding it early only multiplies the rest.
constexpr uint64_t kLooseEndScore = uint64_t{1} << 40;

}  // namespace

Join::Choice Join::Choose(const State& state) const {
  Choice best;
  for (const int vertex : Bits(instance_->part().vertices & ~state.bound.vertices & ~kSeedBit)) {
    Choice choice = ChoiceFor(state, vertex);
    if (choice.score == 0) return choice;
    const Instance::Vertex& place = instance_->vertex(vertex);
    const Mask frontier = place.edges & state.touched;
    if (std::popcount(frontier) + (place.root != nullptr ? 1 : 0) < 2) {
      if (choice.score > 1) choice.score *= kUncheckedPenalty;
      const Part& checked = instance_->checked();
      const bool loose = place.edges == frontier && place.root == nullptr &&
                         !Has(checked.vertices, vertex) && (checked.edges & frontier) == 0;
      if (loose) choice.score += kLooseEndScore;
    }
    if (choice.score < best.score) best = choice;
  }
  return best;
}

// The smallest source of candidates for the vertex, with their number as its score.
Join::Choice Join::ChoiceFor(const State& state, int vertex) const {
  const Instance::Vertex& place = instance_->vertex(vertex);
  Choice choice{.score = uint64_t{forest_.graph.vertices.limit()} + 1, .vertex = vertex};
  for (const int edge : Bits(place.edges & state.touched)) {
    if (choice.edge < 0 || sides_[edge].size < choice.score) {
      choice = {.score = sides_[edge].size, .vertex = vertex, .edge = edge};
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

// Follows a lookup instead of `choice`, if one offers fewer candidates.
std::optional<Join::Blame> Join::BindByLookup(const State& state, const Choice& choice) {
  for (const Shape::Lookup& lookup : shape_->lookups) {
    if (!Has(instance_->part().vertices & ~state.bound.vertices, lookup.vertex) ||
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
    return BindFromSet(state, lookup.vertex, candidates) | lookup.value.needs.vertices;
  }
  return std::nullopt;
}

}  // namespace graphsub::core
