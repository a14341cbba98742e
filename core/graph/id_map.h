#pragma once

// A map from one 32-bit number to another: an adjacency list, a view, or a list of waiting arcs.
// Keys lie densely, for scanning. One entry needs no allocation, a few are searched in order, and
// more get a hash index, so that every operation takes constant time at any size. The order of
// the keys depends only on the calls made.

#include <array>
#include <cstdint>
#include <span>

#include "core/graph/memory.h"

namespace graphsub::core {

// A 16-byte handle that may be moved as plain memory. Its block belongs to the pool that
// every change must be given. Not thread-safe.
class IdMap {
 public:
  static constexpr uint32_t kAbsent = ~uint32_t{0};
  static constexpr uint32_t kTagBits = 27;

  IdMap() : IdMap(0) {}
  // The tag is a number for the owner's use, stored in bits that would be wasted.
  explicit IdMap(uint32_t tag) : tag_(tag) {}

  uint32_t tag() const { return tag_; }
  uint32_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  std::span<const uint32_t> keys() const { return {data(), size_}; }
  uint32_t value_at(uint32_t position) const { return data()[capacity() + position]; }
  uint32_t& value_at(uint32_t position) { return data()[capacity() + position]; }

  // The position of `key`, or kAbsent.
  uint32_t Find(uint32_t key) const {
    return FindIf(key, [](uint32_t /*value*/) { return true; });
  }
  // For a map whose keys repeat: the position of one whose value passes accept(uint32_t).
  template <typename Accept>
  uint32_t FindIf(uint32_t key, Accept&& accept) const {
    const uint32_t* keys = data();
    if (!indexed()) {
      for (uint32_t position = 0; position < size_; ++position) {
        if (keys[position] == key && accept(value_at(position))) return position;
      }
      return kAbsent;
    }
    const uint32_t* slots = index();
    const uint32_t mask = slot_mask();
    const uint32_t fingerprint = Fingerprint(key);
    for (uint32_t slot = Home(key); slots[slot] != 0; slot = (slot + 1) & mask) {
      const uint32_t position = (slots[slot] ^ fingerprint) - 1;
      if (position < mask && keys[position] == key && accept(value_at(position))) return position;
    }
    return kAbsent;
  }
  bool Contains(uint32_t key) const { return Find(key) != kAbsent; }

  // Calls visit(key, position in a, position in b) for each key that both have.
  template <typename Visit>
  static void ForEachCommon(const IdMap& a, const IdMap& b, Visit&& visit) {
    const bool swapped = b.size_ < a.size_;
    const IdMap longer = swapped ? a : b;  // A copy, so that its fields stay in registers.
    const std::span<const uint32_t> keys = (swapped ? b : a).keys();
    for (uint32_t position = 0; position < keys.size(); ++position) {
      const uint32_t found = longer.Find(keys[position]);
      if (found == kAbsent) continue;
      visit(keys[position], swapped ? found : position, swapped ? position : found);
    }
  }

  // `key` must be absent, unless the map is only searched with FindIf.
  void Add(uint32_t key, uint32_t value, BlockPool& pool) {
    if (size_ == capacity()) Resize(log_capacity_ + 1, pool);
    const uint32_t position = size_++;
    if (indexed()) Index(key, position);
    value_at(position) = value;
    data()[position] = key;
  }
  // The last entry takes the removed one's position.
  void RemoveAt(uint32_t position, BlockPool& pool);
  void Clear(BlockPool& pool);

  // For a map of counts. Each tells whether the key came or went.
  bool Increment(uint32_t key, BlockPool& pool, uint32_t count = 1);
  bool Decrement(uint32_t key, BlockPool& pool, uint32_t count = 1);

  // Starts to load what finding, adding or removing `key` will touch.
  void Prefetch(uint32_t key) const {
    if (log_capacity_ == 0) return;
    PrefetchLine(storage_.block + size_);
    PrefetchLine(storage_.block + capacity() + size_);
    PrefetchLine(indexed() ? index() + Home(key) : storage_.block);
  }

 private:
  static constexpr uint32_t kLargestUnindexedLog = 4;

  // A block holds `capacity` keys, as many values and, if indexed, twice as many slots. A slot is
  // 0, or a position plus one in its low bits under the rest of the key's hash.
  uint32_t capacity() const { return 1U << log_capacity_; }
  bool indexed() const { return log_capacity_ > kLargestUnindexedLog; }
  size_t block_bytes() const { return sizeof(uint32_t) * capacity() * (indexed() ? 4 : 2); }
  const uint32_t* data() const {
    return log_capacity_ == 0 ? storage_.single.data() : storage_.block;
  }
  uint32_t* data() { return log_capacity_ == 0 ? storage_.single.data() : storage_.block; }
  uint32_t* index() const { return storage_.block + (size_t{2} << log_capacity_); }
  uint32_t slot_mask() const { return (2U << log_capacity_) - 1; }
  static uint32_t Hash(uint32_t key) { return key * 0x9e3779b1U; }
  uint32_t Home(uint32_t key) const { return Hash(key) >> (31 - log_capacity_); }
  uint32_t Fingerprint(uint32_t key) const { return Hash(key) << (log_capacity_ + 1); }

  void Resize(uint32_t log_capacity, BlockPool& pool);
  void Index(uint32_t key, uint32_t position) const {
    uint32_t* slots = index();
    uint32_t slot = Home(key);
    while (slots[slot] != 0) slot = (slot + 1) & slot_mask();
    slots[slot] = Fingerprint(key) | (position + 1);
  }
  uint32_t SlotOf(uint32_t position) const;
  void EraseSlot(uint32_t slot);

  uint32_t size_ = 0;
  uint32_t tag_ : kTagBits;
  uint32_t log_capacity_ : 32 - kTagBits = 0;
  union {
    std::array<uint32_t, 2> single{};
    uint32_t* block;
  } storage_;
};

}  // namespace graphsub::core
