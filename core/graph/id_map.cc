#include "core/graph/id_map.h"

#include <algorithm>

#include "core/value/check.h"

namespace graphsub::core {

void IdMap::RemoveAt(uint32_t position, BlockPool& pool) {
  const uint32_t last = size_ - 1;
  if (indexed()) {
    EraseSlot(SlotOf(position));
    if (position != last) index()[SlotOf(last)] -= last - position;
  }
  data()[position] = data()[last];
  value_at(position) = value_at(last);
  size_ = last;
  if (size_ == 0) {
    Clear(pool);
  } else if (size_ <= capacity() / 8) {
    Resize(log_capacity_ - 2, pool);
  }
}

void IdMap::Clear(BlockPool& pool) {
  if (log_capacity_ != 0) pool.Free(storage_.block, block_bytes());
  *this = IdMap(tag_);
}

bool IdMap::Increment(uint32_t key, BlockPool& pool, uint32_t count) {
  const uint32_t position = Find(key);
  if (position == kAbsent) {
    Add(key, count, pool);
    return true;
  }
  value_at(position) += count;
  return false;
}

bool IdMap::Decrement(uint32_t key, BlockPool& pool, uint32_t count) {
  const uint32_t position = Find(key);
  GRAPHSUB_CHECK(position != kAbsent);
  value_at(position) -= count;
  if (value_at(position) != 0) return false;
  RemoveAt(position, pool);
  return true;
}

void IdMap::Resize(uint32_t log_capacity, BlockPool& pool) {
  GRAPHSUB_CHECK(log_capacity < 31);
  IdMap old = *this;
  log_capacity_ = log_capacity;
  storage_.block = static_cast<uint32_t*>(pool.Allocate(block_bytes()));
  std::copy_n(old.data(), size_, storage_.block);
  std::copy_n(old.data() + old.capacity(), size_, storage_.block + capacity());
  old.Clear(pool);
  if (!indexed()) return;
  std::fill_n(index(), size_t{slot_mask()} + 1, 0);
  constexpr uint32_t kAhead = 16;
  const IdMap self = *this;  // A copy, so that its fields stay in registers.
  const std::span<const uint32_t> all = keys();
  for (uint32_t position = 0; position < all.size(); ++position) {
    if (position + kAhead < all.size())
      PrefetchLine(self.index() + self.Home(all[position + kAhead]));
    self.Index(all[position], position);
  }
}

uint32_t IdMap::SlotOf(uint32_t position) const {
  uint32_t slot = Home(storage_.block[position]);
  while ((index()[slot] & slot_mask()) != position + 1) slot = (slot + 1) & slot_mask();
  return slot;
}

// Moves later slots of the run back over the gap, so that no tombstone is needed.
void IdMap::EraseSlot(uint32_t slot) {
  uint32_t* slots = index();
  const uint32_t mask = slot_mask();
  for (uint32_t next = (slot + 1) & mask; slots[next] != 0; next = (next + 1) & mask) {
    const uint32_t home = Home(storage_.block[(slots[next] & mask) - 1]);
    if (((next - home) & mask) < ((next - slot) & mask)) continue;
    slots[slot] = slots[next];
    slot = next;
  }
  slots[slot] = 0;
}

}  // namespace graphsub::core
