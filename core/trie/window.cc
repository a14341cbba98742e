#include "core/trie/window.h"

#include <algorithm>

namespace graphsub::core {
namespace {

// What a test that only spares a search may take. A guard that needs more counts as satisfied, and
// a vertex as affected.
constexpr uint64_t kShortCutSteps = 100'000;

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
                                              MatchBuffer& buffer) {
  auto instance =
      std::make_unique<Instance>(shape, constants, seeds, buffer, forest_, next_serial_++);
  PassSatisfiedGuards(*instance);
  return instance;
}

void Window::AddEdge(const Edge& edge) {
  forest_.trie.FindCrossings(edge, crossings_);
  const bool new_neighbours = forest_.adjacency.Add(edge);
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
  Meter meter = asleep ? Meter(kShortCutSteps) : instance.buffer().OpenMeter();
  const Search search{.instance = instance, .meter = meter, .sign = sign};
  const bool found = run(search);
  while (!asleep && meter.exhausted() && instance.shape().selector &&
         instance.buffer().ShedLoad()) {
    meter = instance.buffer().OpenMeter();
    run(search);
  }
  if (!asleep) {
    instance.buffer().Charge(meter);
  } else if (found || meter.exhausted()) {
    roused_.push_back(&instance);
  }
  if (instance.NoteWork(meter.spent())) due_for_review_.push_back(&instance);
}

// In three passes, so that the patterns load side by side and not one after the other.
void Window::ProbeEdge(const Edge& edge, int64_t sign, const Row* changed) {
  const ListTable& lists = forest_.adjacency.lists();
  passed_.clear();
  for (const Crossing& crossing : crossings_) {
    for (const Use& use : forest_.trie.arc(crossing.arc).uses) {
      if ((use.far != kNoVertex && use.far != crossing.to) ||
          !use.at_to.Passes(lists, crossing.to) || !use.at_from.Passes(lists, crossing.from)) {
        continue;
      }
      PrefetchItems(use.instance, 1);
      passed_.emplace_back(&use, &crossing);
    }
  }
  for (const auto& [use, crossing] : passed_) use->instance->Prefetch();
  for (const auto& [use, crossing] : passed_) {
    if (changed != nullptr && !ReadsAny(use->instance->shape().edge_reads, *changed)) continue;
    if (sign < 0 && changed == nullptr) use->instance->buffer().NoteRemoval();
    Probe(*use->instance, sign,
          [&](const Search& search) { return join_.AtEdge(search, *use, *crossing, edge); });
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
  if (change.existence || (change.labels && shown.labels) || ReadsAny(shown, change.names)) {
    return false;
  }
  std::array<VertexId, kMaxShapeElements> vertices{};
  vertices[place] = vertex;
  const auto is_own = [&](const Shape::Condition& condition) {
    return condition.local && condition.needs.vertices == Bit(place);
  };
  Meter meter(kShortCutSteps);
  // The selector's value, or nothing if a filter fails.
  const auto evaluate = [&](const VertexData* data) -> std::optional<Value> {
    const Evaluator evaluator{.functions = &functions_,
                              .meter = &meter,
                              .constants = instance.constants(),
                              .graph = &forest_.graph,
                              .vertices = vertices.data(),
                              .other_data = data};
    for (const Shape::Condition& filter : shape.filters) {
      if (is_own(filter) && !evaluator.Holds(filter.expr)) return std::nullopt;
    }
    const bool selects = shape.selector && is_own(*shape.selector);
    return selects ? evaluator.Evaluate(shape.selector->expr) : Value();
  };
  // Both sides are evaluated each time, so that the meter runs out before and after, or never.
  const std::optional<Value> here = evaluate(nullptr);
  const std::optional<Value> there = evaluate(change.other);
  if (meter.exhausted() || !there) return false;
  return !here || *here == *there || instance.buffer().TreatsAlike(*here, *there);
}

void Window::PassSatisfiedGuards(Instance& instance) {
  while (instance.asleep()) {
    Meter meter(kShortCutSteps);
    if (!join_.All({.instance = instance, .meter = meter}) && !meter.exhausted()) break;
    instance.PassGuard();
  }
  instance.Index();
}

void Window::WakeRoused() {
  if (roused_.empty()) return;
  SortInstances(roused_);
  for (const Instance* instance : roused_) instance->PrefetchShape();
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
