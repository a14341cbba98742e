#include "core/operators/centrality.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace graphsub::core {
namespace {

constexpr double kFixedOne = 0x1p40;

}  // namespace

void Centrality::Agenda::Add(uint32_t vertex, uint32_t distance) {
  if (vertex >= listed_.size()) listed_.resize(vertex + 1);
  if (distance == kFar || listed_[vertex]) return;
  listed_[vertex] = true;
  end_ = std::max(end_, distance + 1);
  if (end_ > levels_.size()) levels_.resize(end_);
  levels_[distance].push_back(vertex);
}

template <typename Visit>
void Centrality::Agenda::Outwards(Visit&& visit) {
  for (uint32_t level = 0; level < end_; ++level) {
    while (!levels_[level].empty()) {
      const uint32_t vertex = levels_[level].back();
      levels_[level].pop_back();
      listed_[vertex] = false;
      visit(vertex);
    }
  }
  end_ = 0;
}

template <typename Visit>
void Centrality::Agenda::Inwards(Visit&& visit) {
  for (; end_ > 0; --end_) {
    for (const uint32_t vertex : levels_[end_ - 1]) {
      listed_[vertex] = false;
      visit(vertex);
    }
    levels_[end_ - 1].clear();
  }
}

std::vector<uint32_t> Centrality::Apply(std::span<const Change> changes, Meter& meter) {
  // Repairing costs some hundredths of recomputing.
  constexpr size_t kMostRepairs = 64;
  uint32_t size = 0;
  for (const Change& change : changes) size = std::max({size, change.from + 1, change.to + 1});
  if (!Grow(size, meter)) return {};
  const bool repair = changes.size() <= kMostRepairs;
  for (const auto& [from, to, count] : changes) {
    if (from == to || !Link(from, to, count) || !repair) continue;
    for (uint32_t source = 0; source < sources_.size() && meter.Spend(1); ++source) {
      const std::vector<uint32_t>& distance = sources_[source].distance;
      const bool turned = undirected_ && distance[to] < distance[from];
      Repair(source, turned ? to : from, turned ? from : to, meter);
    }
  }
  for (uint32_t source = 0; !repair && source < sources_.size() && !meter.exhausted(); ++source) {
    Recompute(source, meter);
  }
  for (const uint32_t vertex : moved_) has_moved_[vertex] = false;
  return std::exchange(moved_, {});
}

// Rounding first to eight decimals keeps a score that ends in an exact half from going either way.
double Centrality::score(uint32_t vertex) const {
  constexpr auto kOne = static_cast<Fixed>(kFixedOne);
  const Fixed scale = undirected_ ? 2 * kOne : kOne;
  const Fixed hundred_millionths = ((totals_[vertex] * 100'000'000) + (scale / 2)) / scale;
  const Fixed millionths = (hundred_millionths + 50) / 100;
  return static_cast<double>(millionths) / 1e6;
}

bool Centrality::Grow(uint32_t size, Meter& meter) {
  constexpr uint64_t kStepsPerPair = 2;
  const uint64_t before = sources_.size();
  if (size <= before) return true;
  if (!meter.Spend(kStepsPerPair * ((uint64_t{size} * size) - (before * before)))) return false;
  out_.resize(size);
  in_.resize(size);
  totals_.resize(size);
  has_moved_.resize(size);
  sources_.resize(size);
  for (uint32_t number = 0; number < size; ++number) {
    Source& source = sources_[number];
    source.distance.resize(size, kFar);
    source.paths.resize(size);
    source.dependency.resize(size);
    source.distance[number] = 0;
    source.paths[number] = 1;
  }
  return true;
}

// Returns whether the two became neighbours, or ceased to be.
bool Centrality::Link(uint32_t from, uint32_t to, int64_t count) {
  bool changed = false;
  const auto link = [&](IdMap& list, uint32_t neighbour) {
    changed |= count > 0 ? list.Increment(neighbour, pool_) : list.Decrement(neighbour, pool_);
  };
  for (int64_t left = std::abs(count); left > 0; --left) {
    link(out_[from], to);
    link(in_[to], from);
    if (!undirected_) continue;
    link(out_[to], from);
    link(in_[from], to);
  }
  return changed;
}

void Centrality::Recompute(uint32_t source, Meter& meter) {
  Source& state = sources_[source];
  meter.Spend(sources_.size());
  std::ranges::fill(state.distance, kFar);
  std::ranges::fill(state.paths, 0);
  state.distance[source] = 0;
  state.paths[source] = 1;
  std::vector<uint32_t> order = {source};
  for (size_t i = 0; i < order.size(); ++i) {
    const uint32_t vertex = order[i];
    const uint32_t beyond = state.distance[vertex] + 1;
    meter.Spend(out_[vertex].size() / 2);
    for (const uint32_t next : out_[vertex].keys()) {
      if (state.distance[next] == kFar) {
        state.distance[next] = beyond;
        order.push_back(next);
      }
      if (state.distance[next] == beyond) state.paths[next] += state.paths[vertex];
    }
  }
  for (uint32_t vertex = 0; vertex < sources_.size(); ++vertex) {
    SetDependency(state, vertex, 0);
    backward_.Add(vertex, state.distance[vertex]);
  }
  SumDependencies(state, meter);
}

// After the edge has come or gone.
void Centrality::Repair(uint32_t source, uint32_t from, uint32_t to, Meter& meter) {
  Source& state = sources_[source];
  const uint32_t offer = state.distance[from] + 1;
  if (offer > state.distance[to] || state.distance[from] == kFar) return;
  displaced_.clear();
  if (!out_[from].Contains(to)) {
    RaiseDistances(state, to, meter);
  } else if (offer < state.distance[to]) {
    state.distance[to] = offer;
    displaced_.push_back(to);
  }
  LowerDistances(state, meter);

  forward_.Add(to, state.distance[to]);
  backward_.Add(from, state.distance[from]);
  for (const uint32_t vertex : displaced_) {
    meter.Spend(in_[vertex].size() + out_[vertex].size());
    state.paths[vertex] = 0;
    if (state.distance[vertex] == kFar) SetDependency(state, vertex, 0);
    forward_.Add(vertex, state.distance[vertex]);
    // It may have been the child or the parent of any of these.
    for (const uint32_t next : out_[vertex].keys()) forward_.Add(next, state.distance[next]);
    for (const uint32_t parent : in_[vertex].keys()) backward_.Add(parent, state.distance[parent]);
  }
  CountPaths(state, meter);
  SumDependencies(state, meter);
}

// Takes the distance from all that have lost their last parent, and gives each the best that its
// other neighbours offer. LowerDistances must follow.
void Centrality::RaiseDistances(Source& source, uint32_t orphan, Meter& meter) {
  std::vector<uint32_t>& distance = source.distance;
  const auto best_offer = [&](uint32_t vertex) {
    meter.Spend(in_[vertex].size());
    uint32_t best = kFar;
    for (const uint32_t parent : in_[vertex].keys()) best = std::min(best, distance[parent] + 1);
    return best;
  };
  forward_.Add(orphan, distance[orphan]);
  forward_.Outwards([&](uint32_t vertex) {
    if (best_offer(vertex) == distance[vertex]) return;
    const uint32_t beyond = std::exchange(distance[vertex], kFar) + 1;
    displaced_.push_back(vertex);
    for (const uint32_t next : out_[vertex].keys()) {
      if (distance[next] == beyond) forward_.Add(next, beyond);
    }
  });
  for (const uint32_t vertex : displaced_) distance[vertex] = best_offer(vertex);
}

// Passes the distances of the displaced vertices on, nearest first, until none improves.
void Centrality::LowerDistances(Source& source, Meter& meter) {
  std::vector<uint32_t>& distance = source.distance;
  std::ranges::sort(displaced_, {}, [&](uint32_t vertex) { return distance[vertex]; });
  for (size_t i = 0; i < displaced_.size(); ++i) {
    const uint32_t vertex = displaced_[i];
    meter.Spend(out_[vertex].size());
    for (const uint32_t next : out_[vertex].keys()) {
      if (distance[vertex] + 1 >= distance[next]) continue;
      distance[next] = distance[vertex] + 1;
      displaced_.push_back(next);
    }
  }
}

void Centrality::CountPaths(Source& source, Meter& meter) {
  forward_.Outwards([&](uint32_t vertex) {
    const uint32_t distance = source.distance[vertex];
    if (distance == 0) return;
    meter.Spend(in_[vertex].size() / 2);
    double paths = 0;
    for (const uint32_t parent : in_[vertex].keys()) {
      if (source.distance[parent] + 1 == distance) paths += source.paths[parent];
    }
    if (std::exchange(source.paths[vertex], paths) == paths) return;
    backward_.Add(vertex, distance);
    MarkParents(source, vertex);
    for (const uint32_t next : out_[vertex].keys()) {
      if (source.distance[next] == distance + 1) forward_.Add(next, distance + 1);
    }
  });
}

void Centrality::SumDependencies(Source& source, Meter& meter) {
  backward_.Inwards([&](uint32_t vertex) {
    const uint32_t distance = source.distance[vertex];
    if (distance == 0) return;
    meter.Spend(out_[vertex].size() / 2);
    double share = 0;
    for (const uint32_t next : out_[vertex].keys()) {
      if (source.distance[next] != distance + 1) continue;
      share += (1 + source.dependency[next]) / source.paths[next];
    }
    const double dependency = source.paths[vertex] * share;
    if (!std::isfinite(dependency)) meter.Exhaust();  // Over 1e308 paths.
    if (meter.exhausted() || dependency == source.dependency[vertex]) return;
    SetDependency(source, vertex, dependency);
    MarkParents(source, vertex);
  });
}

void Centrality::MarkParents(const Source& source, uint32_t vertex) {
  const uint32_t distance = source.distance[vertex];
  if (distance < 2) return;  // A source does not depend on itself.
  for (const uint32_t parent : in_[vertex].keys()) {
    if (source.distance[parent] + 1 == distance) backward_.Add(parent, distance - 1);
  }
}

void Centrality::SetDependency(Source& source, uint32_t vertex, double dependency) {
  const double before = std::exchange(source.dependency[vertex], dependency);
  if (before == dependency) return;
  totals_[vertex] += std::llround(dependency * kFixedOne) - std::llround(before * kFixedOne);
  if (!has_moved_[vertex]) moved_.push_back(vertex);
  has_moved_[vertex] = true;
}

}  // namespace graphsub::core
