#include "core/trie/intersection.h"

#include <algorithm>
#include <bit>

namespace graphsub::core {
namespace {

// Sifting reads all of the longer list, which pays only if that is not much longer.
constexpr uint64_t kLeastSifted = 8;
constexpr uint64_t kMostSifted = 4096;
constexpr uint64_t kSiftedRatio = 8;
constexpr uint32_t kSieveHolesPerKey = 16;

// A triangle asks for three ranges. A larger clique asks for so many that sorting pays.
constexpr uint64_t kRangesBeforeSorting = 4;

}  // namespace

void Intersection::Compute(const Side& shorter, const Side& longer, uint64_t version) {
  version_ = version;
  shorter_ = shorter.lists;
  longer_ = longer.lists;
  meetings_.clear();
  ranges_asked_ = 0;
  for (const IdMap* other : longer_) {
    if (shorter.size >= kLeastSifted && shorter.size <= kSiftedRatio * other->size() &&
        other->size() <= std::min(kSiftedRatio * shorter.size, kMostSifted)) {
      Sift(*other);
      continue;
    }
    for (const IdMap* list : shorter_) {
      IdMap::ForEachCommon(*list, *other, [&](VertexId vertex, uint32_t here, uint32_t there) {
        meetings_.push_back({list, other, here, there, vertex});
      });
    }
  }
}

// Whether a list has a key is a branch that no processor can predict. A sieve of its keys' hashes
// turns most others away without one, and nearly all that pass are then found.
void Intersection::Sift(const IdMap& other) {
  const uint32_t holes = std::bit_ceil(kSieveHolesPerKey * other.size());
  const int shift = std::countl_zero(holes) + 1;
  const auto hole = [shift](VertexId vertex) { return (vertex * 0x9e3779b1U) >> shift; };
  sieve_.assign(holes, 0);
  uint8_t* const sieve = sieve_.data();
  for (const VertexId vertex : other.keys()) sieve[hole(vertex)] = 1;

  for (const IdMap* list : shorter_) {
    const std::span<const VertexId> keys = list->keys();
    if (sifted_.size() < keys.size()) sifted_.resize(keys.size());
    uint32_t* const first = sifted_.data();
    uint32_t* last = first;
    for (uint32_t here = 0; here < keys.size(); ++here) {
      *last = here;
      last += sieve[hole(keys[here])];
    }
    for (const uint32_t here : std::span(first, last)) {
      const uint32_t there = other.Find(keys[here]);
      if (there != IdMap::kAbsent) meetings_.push_back({list, &other, here, there, keys[here]});
    }
  }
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
