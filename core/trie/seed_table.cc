#include "core/trie/seed_table.h"

namespace graphsub::core {

SeedTable::SeedTable(size_t positions, bool with_partners, Trie& trie, BlockPool& pool)
    : trie_(trie), pool_(pool), with_partners_(with_partners), roots_(positions) {
  for (Node& root : roots_) trie_.OpenRoot(root);
}

SeedTable::~SeedTable() {
  for (Node& root : roots_) trie_.CloseRoot(root);
  for (auto& [key, partners] : partners_) partners.Clear(pool_);
}

void SeedTable::Add(const Key& key, Row row, int64_t count) {
  const auto [entry, fresh] = rows_.try_emplace(key);
  AddCount(entry->second, row, count);
  if (!fresh && !entry->second.empty()) return;
  if (!fresh) rows_.erase(entry);
  for (size_t position = 0; position < key.size(); ++position) {
    if (fresh) {
      trie_.Enter(roots_[position], key[position]);
    } else {
      trie_.Leave(roots_[position], key[position]);
    }
  }
  if (with_partners_) CountPartners(key, fresh);
}

const IdMap& SeedTable::Partners(int known, VertexId vertex, int wanted) const {
  static const IdMap kNone;
  const auto found = partners_.find(std::tuple(known, vertex, wanted));
  return found == partners_.end() ? kNone : found->second;
}

void SeedTable::CountPartners(const Key& key, bool added) {
  for (int known = 0; known < std::ssize(key); ++known) {
    for (int wanted = 0; wanted < std::ssize(key); ++wanted) {
      if (known == wanted) continue;
      const auto entry = partners_.try_emplace({known, key[known], wanted}).first;
      if (added) {
        entry->second.Increment(key[wanted], pool_);
      } else {
        entry->second.Decrement(key[wanted], pool_);
      }
      if (entry->second.empty()) partners_.erase(entry);
    }
  }
}

}  // namespace graphsub::core
