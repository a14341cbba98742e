#include "core/trie/seed_table.h"

#include <algorithm>
#include <optional>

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
  const auto [group, fresh] = rows_.try_emplace(key);
  Rows& rows = group->second;
  const auto entry = EntryFor(rows, row);
  if (entry->second == 0) UpdateIndexes(key, &*entry, true);
  entry->second += count;
  if (entry->second == 0) {
    UpdateIndexes(key, &*entry, false);
    rows.erase(entry);
  }
  if (fresh) CountKey(key, true);
  if (!rows.empty()) return;
  rows_.erase(group);
  for (Index& index : indexes_) index.entries.erase(key);
  CountKey(key, false);
}

void SeedTable::Replace(const Key& key, Row before, Row after, int64_t count) {
  Rows& rows = rows_.find(key)->second;
  if (rows.size() > 1 || rows.begin()->second != count || !indexes_.empty()) {
    Add(key, after, count);
    Add(key, before, -count);
    return;
  }
  // As for a group's aggregate, which moves with every edge: the row keeps its memory.
  auto node = rows.extract(rows.begin());
  std::ranges::copy(after, node.key().begin());
  rows.insert(std::move(node));
}

size_t SeedTable::AddIndex(KeyReader reader) {
  Value name = reader.Name();
  const size_t index = std::ranges::find(indexes_, name, &Index::name) - indexes_.begin();
  if (index == indexes_.size()) indexes_.push_back({std::move(name), std::move(reader)});
  return index;
}

const OrderedItems<SeedTable::Entry>& SeedTable::EntriesOf(size_t index, const Key& key) {
  const auto [found, fresh] = indexes_[index].entries.try_emplace(key);
  if (!fresh) return found->second;
  for (const auto& entry : rows_.at(key)) {
    if (const std::optional<IndexKey> place = indexes_[index].reader(entry.first)) {
      found->second.Insert(*place, &entry);
    }
  }
  return found->second;
}

void SeedTable::UpdateIndexes(const Key& key, Entry entry, bool added) {
  for (Index& index : indexes_) {
    const auto found = index.entries.find(key);
    if (found == index.entries.end()) continue;
    const std::optional<IndexKey> place = index.reader(entry->first);
    if (place && added) found->second.Insert(*place, entry);
    if (place && !added) found->second.Erase(*place, entry);
  }
}

void SeedTable::CountKey(const Key& key, bool added) {
  for (size_t position = 0; position < key.size(); ++position) {
    if (added) {
      trie_.Enter(roots_[position], key[position]);
    } else {
      trie_.Leave(roots_[position], key[position]);
    }
  }
  if (with_partners_) CountPartners(key, added);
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
