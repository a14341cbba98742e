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

void Intersection::Compute(const Side& shorter, const Side& longer, const Adjacency& adjacency) {
  version_ = adjacency.version();
  shorter_ = shorter.lists;
  longer_ = longer.lists;
  meetings_.clear();
  ranges_asked_ = 0;
  for (const IdMap* other : longer_) {
    if (shorter.size >= kLeastSifted && shorter.size <= kSiftedRatio * other->size() &&
        other->size() <= std::min<uint64_t>(kSiftedRatio * shorter.size, Sieve::kMostMarked)) {
      Sift(*other, adjacency.lists().limit());
      continue;
    }
    for (const IdMap* list : shorter_) {
      IdMap::ForEachCommon(*list, *other, [&](VertexId vertex, uint32_t here, uint32_t there) {
        meetings_.push_back({list, other, here, there, vertex});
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
      if (there != IdMap::kAbsent) meetings_.push_back({list, &other, here, there, keys[here]});
    }
  }
  sieve_.Unmark(other.keys());
}

std::span<const Meeting> Intersection::Within(IdRange range, const VertexTable& vertices) {
  const auto id = [&](const Meeting& meeting) -> const Value& {
    return vertices.name(meeting.vertex);
  };
  if (++ranges_asked_ < kRangesBeforeSorting) {
    if (within_.size() < meetings_.size()) within_.resize(meetings_.size());
    Meeting* last = within_.data();
    for (const Meeting& meeting : meetings_) {
      *last = meeting;
      last += range.Contains(id(meeting)) ? 1 : 0;
    }
    return {within_.data(), last};
  }
  if (ranges_asked_ == kRangesBeforeSorting) {
    std::ranges::sort(meetings_, [&](const Meeting& a, const Meeting& b) {
      return std::is_lt(Value::CompareStrings(id(a), id(b)));
    });
  }
  const auto first = std::ranges::partition_point(
      meetings_, [&](const Meeting& meeting) { return !range.StartsBefore(id(meeting)); });
  return {first, std::partition_point(first, meetings_.end(), [&](const Meeting& meeting) {
            return range.EndsAfter(id(meeting));
          })};
}

}  // namespace graphsub::core
