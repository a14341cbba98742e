#include "core/graph/adjacency.h"

#include "core/value/check.h"

namespace graphsub::core {

bool Adjacency::IdLess::operator()(const Value& a, const Value& b) const {
  if (a.is_null() || b.is_null()) return !b.is_null();
  return std::is_lt(Value::CompareStrings(a, b));
}

bool Adjacency::Add(const Edge& edge) {
  GRAPHSUB_CHECK(!IsBundle(edge.detail));
  ++size_;
  ++version_;
  const std::optional<uint32_t> found = FindLink(edge);
  if (!found) {
    AddEntry(edge.src, MakeStep(edge.type, false), edge.dst, edge.detail);
    AddEntry(edge.dst, MakeStep(edge.type, true), edge.src, edge.detail);
    return true;
  }
  uint32_t link = *found;
  if (!IsBundle(link)) {
    ++bundle_count_;
    link = kBundle | bundles_.Add({{IdOf(link), link}});
    SetLink(edge, link);
  }
  bundles_[link & ~kBundle].emplace(IdOf(edge.detail), edge.detail);
  return false;
}

bool Adjacency::Remove(const Edge& edge) {
  --size_;
  ++version_;
  const std::optional<uint32_t> link = FindLink(edge);
  GRAPHSUB_CHECK(link.has_value());
  if (!IsBundle(*link)) {
    RemoveEntry(edge.src, MakeStep(edge.type, false), edge.dst);
    RemoveEntry(edge.dst, MakeStep(edge.type, true), edge.src);
    return true;
  }
  Bundle& bundle = bundles_[*link & ~kBundle];
  bundle.erase(IdOf(edge.detail));
  if (bundle.size() == 1) {
    SetLink(edge, bundle.begin()->second);
    --bundle_count_;
    bundles_.Remove(*link & ~kBundle);
  }
  return false;
}

void Adjacency::Replace(const Edge& before, const Edge& after) {
  const std::optional<uint32_t> link = FindLink(before);
  GRAPHSUB_CHECK(link.has_value());
  if (IsBundle(*link)) {
    bundles_[*link & ~kBundle][IdOf(after.detail)] = after.detail;
  } else {
    SetLink(after, after.detail);
  }
}

std::optional<Edge> Adjacency::Find(VertexId src, TypeId type, VertexId dst,
                                    const Value& id) const {
  Edge edge{.src = src, .dst = dst, .type = type};
  const std::optional<uint32_t> link = FindLink(edge);
  if (!link) return std::nullopt;
  if (IsBundle(*link)) {
    const Bundle& bundle = bundles_[*link & ~kBundle];
    const auto found = bundle.find(id);
    if (found == bundle.end()) return std::nullopt;
    edge.detail = found->second;
  } else {
    if (IdOf(*link) != id) return std::nullopt;
    edge.detail = *link;
  }
  return edge;
}

StepStatistics Adjacency::statistics(Step step) const {
  if (TypeOf(step) != kAnyType) {
    return step < statistics_.size() ? statistics_[step] : StepStatistics();
  }
  StepStatistics sums;
  for (size_t each = step; each < statistics_.size(); each += 2) {
    sums.lists += statistics_[each].lists;
    sums.entries += statistics_[each].entries;
    sums.squares += statistics_[each].squares;
  }
  return sums;
}

inline std::optional<uint32_t> Adjacency::FindLink(const Edge& edge) const {
  const IdMap* list = lists_.Find(edge.src, MakeStep(edge.type, false));
  const uint32_t position = list == nullptr ? IdMap::kAbsent : list->Find(edge.dst);
  if (position == IdMap::kAbsent) return std::nullopt;
  return list->value_at(position);
}

void Adjacency::SetLink(const Edge& edge, uint32_t link) {
  lists_.Set(edge.src, MakeStep(edge.type, false), edge.dst, link);
  lists_.Set(edge.dst, MakeStep(edge.type, true), edge.src, link);
}

inline void Adjacency::AddEntry(VertexId from, Step step, VertexId to, uint32_t link) {
  const uint64_t size = lists_.Add(from, step, to, link);
  if (step >= statistics_.size()) statistics_.resize(step + 1);
  StepStatistics& statistics = statistics_[step];
  statistics.lists += size == 1 ? 1 : 0;
  ++statistics.entries;
  statistics.squares += (2 * size) - 1;
}

void Adjacency::RemoveEntry(VertexId from, Step step, VertexId to) {
  const uint64_t size = lists_.Remove(from, step, to);
  StepStatistics& statistics = statistics_[step];
  statistics.lists -= size == 0 ? 1 : 0;
  --statistics.entries;
  statistics.squares -= (2 * size) + 1;
}

}  // namespace graphsub::core
