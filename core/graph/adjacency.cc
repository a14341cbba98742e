#include "core/graph/adjacency.h"

#include "absl/hash/hash.h"
#include "absl/strings/string_view.h"
#include "core/value/check.h"

namespace graphsub::core {
namespace {

// It differs between processes, which the order within an IdMap does not show.
uint32_t HashOfEdgeId(std::string_view id) {
  return static_cast<uint32_t>(absl::HashOf(absl::string_view(id.data(), id.size())));
}

}  // namespace

void Adjacency::Add(const Edge& edge) {
  ++size_;
  ++version_;
  const std::optional<uint32_t> found = FindLink(edge);
  if (!found) {
    AddEntry(edge.src, MakeHeading(edge.type, false), edge.dst, edge.detail);
    AddEntry(edge.dst, MakeHeading(edge.type, true), edge.src, edge.detail);
    return;
  }
  uint32_t link = *found;
  if (!IsBundle(link)) {
    ++bundle_count_;
    link = kNumberLimit + bundles_.Add({});
    bundle(link).Add(HashOfEdgeId(table_.id(*found)), *found, pool_);
    SetLink(edge, link);
  }
  bundle(link).Add(HashOfEdgeId(table_.id(edge.detail)), edge.detail, pool_);
}

void Adjacency::Remove(const Edge& edge) {
  --size_;
  ++version_;
  const std::optional<uint32_t> link = FindLink(edge);
  GRAPHSUB_CHECK(link.has_value());
  if (!IsBundle(*link)) {
    RemoveEntry(edge.src, MakeHeading(edge.type, false), edge.dst);
    RemoveEntry(edge.dst, MakeHeading(edge.type, true), edge.src);
    return;
  }
  IdMap& parallel = bundle(*link);
  parallel.RemoveAt(PositionInBundle(*link, edge.detail), pool_);
  if (parallel.size() > 1) return;
  SetLink(edge, parallel.value_at(0));
  parallel.Clear(pool_);
  bundles_.Remove(*link - kNumberLimit);
  --bundle_count_;
}

void Adjacency::Replace(const Edge& before, const Edge& after) {
  const std::optional<uint32_t> link = FindLink(before);
  GRAPHSUB_CHECK(link.has_value());
  if (IsBundle(*link)) {
    bundle(*link).value_at(PositionInBundle(*link, before.detail)) = after.detail;
  } else {
    SetLink(after, after.detail);
  }
}

std::optional<Edge> Adjacency::Find(VertexId src, TypeId type, VertexId dst,
                                    std::string_view id) const {
  Edge edge{.src = src, .dst = dst, .type = type};
  const std::optional<uint32_t> link = FindLink(edge);
  if (!link) return std::nullopt;
  const auto has_id = [&](DetailId detail) { return table_.id(detail) == id; };
  if (IsBundle(*link)) {
    const uint32_t position = bundle(*link).FindIf(HashOfEdgeId(id), has_id);
    if (position == IdMap::kAbsent) return std::nullopt;
    edge.detail = bundle(*link).value_at(position);
  } else {
    if (!has_id(*link)) return std::nullopt;
    edge.detail = *link;
  }
  return edge;
}

bool Adjacency::IsShort(const IdMap& list) const {
  if (list.size() > kFewEdges) return false;
  uint64_t edges = 0;
  for (uint32_t position = 0; position < list.size(); ++position) {
    edges += CountEdges(list, position);
  }
  return edges <= kFewEdges;
}

uint32_t Adjacency::PositionInBundle(uint32_t link, DetailId detail) const {
  return bundle(link).FindIf(HashOfEdgeId(table_.id(detail)),
                             [&](DetailId other) { return other == detail; });
}

inline std::optional<uint32_t> Adjacency::FindLink(const Edge& edge) const {
  const IdMap* list = lists_.Find(edge.src, MakeHeading(edge.type, false));
  const uint32_t position = list == nullptr ? IdMap::kAbsent : list->Find(edge.dst);
  if (position == IdMap::kAbsent) return std::nullopt;
  return list->value_at(position);
}

void Adjacency::SetLink(const Edge& edge, uint32_t link) {
  lists_.Set(edge.src, MakeHeading(edge.type, false), edge.dst, link);
  lists_.Set(edge.dst, MakeHeading(edge.type, true), edge.src, link);
}

inline void Adjacency::AddEntry(VertexId from, Heading heading, VertexId to, uint32_t link) {
  const uint64_t size = lists_.Add(from, heading, to, link);
  if (heading >= statistics_.size()) statistics_.resize(heading + 1);
  for (const Heading counted : {heading, AnyTypeLike(heading)}) {
    HeadingStatistics& statistics = statistics_[counted];
    statistics.lists += size == 1 ? 1 : 0;
    ++statistics.entries;
    statistics.squares += (2 * size) - 1;
  }
}

void Adjacency::RemoveEntry(VertexId from, Heading heading, VertexId to) {
  const uint64_t size = lists_.Remove(from, heading, to);
  for (const Heading counted : {heading, AnyTypeLike(heading)}) {
    HeadingStatistics& statistics = statistics_[counted];
    statistics.lists -= size == 0 ? 1 : 0;
    --statistics.entries;
    statistics.squares -= (2 * size) + 1;
  }
}

}  // namespace graphsub::core
