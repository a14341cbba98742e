#include "core/trie/window.h"

#include <algorithm>

namespace graphsub::core {
namespace {

// A guard is only a short cut. One that is costly to test counts as satisfied.
constexpr uint64_t kGuardSteps = 100'000;

// Into an order that does not depend on addresses or hashes, each once.
void SortInstances(std::vector<Instance*>& instances) {
  std::ranges::sort(instances, {}, &Instance::serial);
  instances.erase(std::ranges::unique(instances).begin(), instances.end());
}

bool ReadsAny(const Reads& reads, Row names) {
  return std::ranges::any_of(names, [&](const Value& name) { return reads.Covers(name); });
}

}  // namespace

std::unique_ptr<Instance> Window::AddInstance(const Shape& shape, Row constants, SeedTable* seeds,
                                              MatchConsumer& consumer) {
  auto instance =
      std::make_unique<Instance>(shape, constants, seeds, consumer, forest_, next_serial_++);
  PassSatisfiedGuards(*instance);
  return instance;
}

void Window::AddEdge(const Edge& edge) {
  const bool new_neighbours = forest_.adjacency.Add(edge);
  forest_.trie.FindCrossings(edge, crossings_);
  if (crossings_.empty()) return;
  if (new_neighbours && forest_.trie.Link(crossings_)) forest_.trie.FindCrossings(edge, crossings_);
  ProbeEdge(edge, 1, nullptr);
  WakeRoused();
}

void Window::RemoveEdge(const Edge& edge) {
  forest_.trie.FindCrossings(edge, crossings_);
  ProbeEdge(edge, -1, nullptr);
  if (forest_.adjacency.Remove(edge)) forest_.trie.Unlink(crossings_);
}

void Window::ReplaceEdge(const Edge& before, const Edge& after, Row changed) {
  forest_.trie.FindCrossings(before, crossings_);
  ProbeEdge(before, -1, &changed);
  forest_.adjacency.Replace(before, after);
  ProbeEdge(after, 1, &changed);
  WakeRoused();
}

void Window::BeforeVertexChange(VertexId vertex, const VertexChange& change) {
  if (forest_.trie.has_vertex_steps()) ProbeVertex(vertex, change, -1);
}

void Window::AfterVertexChange(VertexId vertex, const VertexChange& change) {
  if (!forest_.trie.has_vertex_steps()) return;
  ProbeVertex(vertex, change, 1);
  WakeRoused();
}

// `run` makes one search and returns what the join does. The trie must not change meanwhile, so
// waking and reviewing wait.
template <typename Run>
void Window::Probe(Instance& instance, int64_t sign, Run&& run) {
  const bool asleep = instance.asleep();
  if (asleep && sign < 0) return;
  Meter meter = asleep ? Meter(kGuardSteps) : instance.consumer().OpenMeter();
  const Search search{.instance = instance, .meter = meter, .sign = sign};
  const bool found = run(search);
  while (!asleep && meter.exhausted() && instance.consumer().ShedLoad()) {
    meter = instance.consumer().OpenMeter();
    run(search);
  }
  if (!asleep) {
    instance.consumer().Charge(meter);
  } else if (found || meter.exhausted()) {
    roused_.push_back(&instance);
  }
  if (instance.NoteWork(meter.spent())) due_for_review_.push_back(&instance);
}

void Window::ProbeEdge(const Edge& edge, int64_t sign, const Row* changed) {
  const ListTable& lists = forest_.adjacency.lists();
  for (const Crossing& crossing : crossings_) {
    for (const Use& use : forest_.trie.arc(crossing.arc).uses) {
      if ((use.far != kNoVertex && use.far != crossing.to) ||
          !use.at_to.Passes(lists, crossing.to) || !use.at_from.Passes(lists, crossing.from)) {
        continue;
      }
      use.instance->Prefetch();
      if (changed != nullptr && !ReadsAny(use.instance->shape().edge_reads, *changed)) continue;
      Probe(*use.instance, sign,
            [&](const Search& search) { return join_.AtEdge(search, use, crossing, edge); });
    }
  }
}

void Window::ProbeVertex(VertexId vertex, const VertexChange& change, int64_t sign) {
  places_.clear();
  const auto collect = [&](Step step) {
    forest_.trie.ForEachWaiting(vertex, step, [&](ArcId arc) {
      for (const Use& use : forest_.trie.arc(arc).uses) {
        places_.emplace_back(use.instance, use.element);
      }
    });
  };
  VertexSteps::ForEachChange(change, true, collect);
  if (forest_.adjacency.HasEdges(vertex)) VertexSteps::ForEachChange(change, false, collect);
  std::ranges::sort(places_, {}, [](const auto& place) {
    return std::pair(place.first->serial(), place.second);
  });

  const Instance* previous = nullptr;
  Mask earlier = 0;
  for (const auto& [instance, place] : places_) {
    if (std::exchange(previous, instance) != instance) earlier = 0;
    if (Has(earlier, place) || IsUnaffected(*instance, place, vertex, change)) continue;
    Probe(*instance, sign,
          [&](const Search& search) { return join_.AtVertex(search, place, earlier, vertex); });
    earlier |= Bit(place);
  }
}

// Whether the change only concerns filters on this vertex alone, and they hold on its other side.
// Then they either hold on both sides, or there is no match to find on this one.
bool Window::IsUnaffected(const Instance& instance, int place, VertexId vertex,
                          const VertexChange& change) const {
  const Shape& shape = instance.shape();
  const Reads& shown = shape.vertex_details[place].shown;
  if (change.existence || (change.labels && shown.labels) || ReadsAny(shown, change.properties)) {
    return false;
  }
  std::array<VertexId, kMaxShapeElements> vertices{};
  vertices[place] = vertex;
  Meter meter;  // Both sides must decide alike, so neither may give up.
  Evaluator evaluator{.functions = &functions_,
                      .meter = &meter,
                      .constants = instance.constants(),
                      .graph = &forest_.graph,
                      .vertices = vertices.data(),
                      .other_data = change.other};
  const auto holds = [&](const Shape::Condition& filter) {
    return !filter.local || filter.needs.vertices != Bit(place) || evaluator.Holds(filter.expr);
  };
  if (!std::ranges::all_of(shape.filters, holds)) return false;
  const std::optional<Shape::Condition>& selector = shape.selector;
  if (!selector || !selector->local || selector->needs.vertices != Bit(place)) return true;
  const Value there = evaluator.Evaluate(selector->expr);
  evaluator.other_data = nullptr;
  return instance.consumer().TreatsAlike(evaluator.Evaluate(selector->expr), there);
}

void Window::PassSatisfiedGuards(Instance& instance) {
  while (instance.asleep()) {
    Meter meter(kGuardSteps);
    if (!join_.All({.instance = instance, .meter = meter}) && !meter.exhausted()) break;
    instance.PassGuard();
  }
  instance.Index();
}

void Window::WakeRoused() {
  if (roused_.empty()) return;
  SortInstances(roused_);
  for (Instance* instance : roused_) {
    instance->PassGuard();
    PassSatisfiedGuards(*instance);
    // It had no match while it slept, so all that it has now are new.
    if (!instance->asleep()) {
      Probe(*instance, 1, [&](const Search& search) { return join_.All(search); });
    }
  }
  roused_.clear();
}

void Window::Review() {
  forest_.trie.CollectUsersOfGrownNodes(due_for_review_);
  SortInstances(due_for_review_);
  for (Instance* instance : due_for_review_) instance->Index();
  due_for_review_.clear();
}

}  // namespace graphsub::core
