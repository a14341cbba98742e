#include "core/trie/intersection.h"

#include <algorithm>

namespace graphsub::core {
namespace {

// Sifting reads all of the longer list, which pays only if that is not much longer.
constexpr uint64_t kLeastSifted = 8;
constexpr uint64_t kSiftedRatio = 8;

// A triangle asks for three ranges. A larger clique asks for so many that sorting pays.
constexpr uint64_t kRangesBeforeSorting = 4;

}  // namespace

void Intersection::Compute(const Fan& shorter, const Fan& longer, const Adjacency& adjacency) {
  version_ = adjacency.version();
  shorter_ = shorter.lists;
  longer_ = longer.lists;
  common_.clear();
  ranges_asked_ = 0;
  for (const IdMap* other : longer_) {
    if (shorter.size >= kLeastSifted && shorter.size <= kSiftedRatio * other->size() &&
        other->size() <= std::min<uint64_t>(kSiftedRatio * shorter.size, Sieve::kMostMarked)) {
      Sift(*other, adjacency.lists().limit());
      continue;
    }
    for (const IdMap* list : shorter_) {
      IdMap::ForEachCommon(*list, *other, [&](VertexId vertex, uint32_t here, uint32_t there) {
        common_.push_back({list, other, here, there, vertex});
      });
    }
  }
}

void Intersection::Sift(const IdMap& other, VertexId limit) {
  sieve_.Mark(other.keys(), limit);
  for (const IdMap* list : shorter_) {
    const std::span<const VertexId> keys = list->keys();
    for (const uint32_t here : sieve_.Sift(keys)) {
      const uint32_t there =
          sieve_.exact() ? sieve_.PositionOf(keys[here]) : other.Find(keys[here]);
      if (there != IdMap::kAbsent) common_.push_back({list, &other, here, there, keys[here]});
    }
  }
  sieve_.Unmark(other.keys());
}

std::span<const CommonNeighbour> Intersection::Within(IdRange range, const VertexTable& vertices) {
  const auto id = [&](const CommonNeighbour& neighbour) -> const Value& {
    return vertices.name(neighbour.vertex);
  };
  if (++ranges_asked_ < kRangesBeforeSorting) {
    if (within_.size() < common_.size()) within_.resize(common_.size());
    CommonNeighbour* last = within_.data();
    for (const CommonNeighbour& neighbour : common_) {
      *last = neighbour;
      last += range.Contains(id(neighbour)) ? 1 : 0;
    }
    return {within_.data(), last};
  }
  if (ranges_asked_ == kRangesBeforeSorting) {
    std::ranges::sort(common_, [&](const CommonNeighbour& a, const CommonNeighbour& b) {
      return std::is_lt(Value::CompareStrings(id(a), id(b)));
    });
  }
  const auto first = std::ranges::partition_point(common_, [&](const CommonNeighbour& neighbour) {
    return !range.StartsBefore(id(neighbour));
  });
  return {first, std::partition_point(first, common_.end(), [&](const CommonNeighbour& neighbour) {
            return range.EndsAfter(id(neighbour));
          })};
}

}  // namespace graphsub::core
