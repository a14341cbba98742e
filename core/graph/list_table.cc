#include "core/graph/list_table.h"

#include <algorithm>

#include "core/value/check.h"

namespace graphsub::core {

uint32_t ListTable::Directory::SearchRank(uint32_t tag) const {
  const IdMap* found = std::partition_point(lists + std::popcount(mask), lists + count,
                                            [tag](const IdMap& list) { return list.tag() < tag; });
  return static_cast<uint32_t>(found - lists);
}

uint32_t ListTable::Remove(VertexId vertex, uint32_t tag, uint32_t key) {
  Directory& directory = directories_[vertex];
  IdMap* list = directory.Find(tag);
  GRAPHSUB_CHECK(list != nullptr);
  const uint32_t position = list->Find(key);
  GRAPHSUB_CHECK(position != IdMap::kAbsent);
  list->RemoveAt(position, pool_);
  if (!list->empty()) return list->size();
  Close(directory, tag);
  return 0;
}

void ListTable::Set(VertexId vertex, uint32_t tag, uint32_t key, uint32_t value) {
  IdMap* list = directories_[vertex].Find(tag);
  list->value_at(list->Find(key)) = value;
}

IdMap* ListTable::Open(VertexId vertex, uint32_t tag) {
  constexpr size_t kGrowth = 256;
  if (vertex >= directories_.size()) directories_.resize((vertex / kGrowth + 1) * kGrowth);
  Directory& directory = directories_[vertex];
  const uint32_t rank = directory.Rank(tag);
  Resize(directory, directory.count + 1);
  for (uint32_t i = directory.count - 1; i > rank; --i) directory.lists[i] = directory.lists[i - 1];
  directory.lists[rank] = IdMap(tag);
  directory.mask |= MaskOf(tag);
  return directory.lists + rank;
}

void ListTable::Close(Directory& directory, uint32_t tag) {
  for (uint32_t i = directory.Rank(tag) + 1; i < directory.count; ++i) {
    directory.lists[i - 1] = directory.lists[i];
  }
  Resize(directory, directory.count - 1);
  directory.mask &= ~MaskOf(tag);
}

void ListTable::Resize(Directory& directory, uint32_t count) {
  const size_t old_bytes = BlockPool::RoundUp(directory.count * sizeof(IdMap));
  const size_t new_bytes = BlockPool::RoundUp(count * sizeof(IdMap));
  if (new_bytes != old_bytes) {
    IdMap* lists = nullptr;
    if (count != 0) {
      lists = static_cast<IdMap*>(pool_.Allocate(new_bytes));
      std::copy_n(directory.lists, std::min(count, directory.count), lists);
    }
    if (old_bytes != 0) pool_.Free(directory.lists, old_bytes);
    directory.lists = lists;
  }
  directory.count = count;
}

}  // namespace graphsub::core
