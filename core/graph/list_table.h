#pragma once

// A directory of lists for each vertex. A mask tells which of the small tags it has, so that
// finding a list takes no search, and finding that there is none takes one load.

#include <bit>
#include <cstdint>
#include <span>

#include "core/graph/id_map.h"
#include "core/graph/ids.h"
#include "core/graph/memory.h"

namespace graphsub::core {

// For each vertex, its non-empty lists by tag. The pool must outlive the table. Any change moves
// the lists of that vertex, and of no other. Not thread-safe.
class ListTable {
 public:
  explicit ListTable(BlockPool& pool) : pool_(pool) {}

  // Sorted by tag.
  std::span<const IdMap> lists(VertexId vertex) const {
    if (vertex >= directories_.size()) return {};
    return {directories_[vertex].lists, directories_[vertex].count};
  }
  const IdMap* Find(VertexId vertex, uint32_t tag) const {
    return vertex < directories_.size() ? directories_[vertex].Find(tag) : nullptr;
  }
  // Bit t tells whether there is a list with the small tag t.
  uint32_t tag_mask(VertexId vertex) const {
    return vertex < directories_.size() ? directories_[vertex].mask : 0;
  }
  static uint32_t MaskOf(uint32_t tag) { return tag < kMaskedTags ? 1U << tag : 0; }
  // One past the greatest vertex that may have a list.
  VertexId limit() const { return static_cast<VertexId>(directories_.size()); }

  // Each returns the list's new size. `key` must be absent for Add, and present otherwise.
  uint32_t Add(VertexId vertex, uint32_t tag, uint32_t key, uint32_t value) {
    IdMap* list = vertex < directories_.size() ? directories_[vertex].Find(tag) : nullptr;
    if (list == nullptr) list = Open(vertex, tag);
    list->Add(key, value, pool_);
    return list->size();
  }
  uint32_t Remove(VertexId vertex, uint32_t tag, uint32_t key);
  void Set(VertexId vertex, uint32_t tag, uint32_t key, uint32_t value);

  // The two loads that Find makes, for starting them early, one after the other.
  void PrefetchDirectory(VertexId vertex) const {
    if (vertex < directories_.size()) PrefetchLine(&directories_[vertex]);
  }
  void PrefetchList(VertexId vertex, uint32_t tag) const {
    if (vertex >= directories_.size() || directories_[vertex].count == 0) return;
    const Directory& directory = directories_[vertex];
    // A large tag is searched for, from the middle of those beyond the mask.
    const uint32_t middle = (std::popcount(directory.mask) + directory.count) / 2;
    PrefetchLine(directory.lists + (tag < kMaskedTags ? directory.Rank(tag) : middle));
  }
  // Calls visit(VertexId) for each of the vertices, with its list of this tag loaded by then.
  template <typename Visit>
  void ForEachLoaded(std::span<const VertexId> vertices, uint32_t tag, Visit&& visit) const {
    constexpr size_t kAhead = 8;
    for (size_t i = 0; i < vertices.size(); ++i) {
      if (i + (2 * kAhead) < vertices.size()) PrefetchDirectory(vertices[i + (2 * kAhead)]);
      if (i + kAhead < vertices.size()) PrefetchList(vertices[i + kAhead], tag);
      visit(vertices[i]);
    }
  }

 private:
  static constexpr uint32_t kMaskedTags = 32;

  struct Directory {
    IdMap* lists = nullptr;
    uint32_t count = 0;
    uint32_t mask = 0;  // The small tags present, which so need no search.

    // Where the list with this tag is, or would go.
    uint32_t Rank(uint32_t tag) const {
      return tag < kMaskedTags ? std::popcount(mask & ((1U << tag) - 1)) : SearchRank(tag);
    }
    uint32_t SearchRank(uint32_t tag) const;
    IdMap* Find(uint32_t tag) const {
      if (tag < kMaskedTags) return (mask >> tag & 1U) != 0 ? lists + Rank(tag) : nullptr;
      const uint32_t rank = SearchRank(tag);
      return rank < count && lists[rank].tag() == tag ? lists + rank : nullptr;
    }
  };

  IdMap* Open(VertexId vertex, uint32_t tag);
  void Close(Directory& directory, uint32_t tag);
  void Resize(Directory& directory, uint32_t count);

  BlockPool& pool_;
  LargeVector<Directory> directories_;
};

}  // namespace graphsub::core
