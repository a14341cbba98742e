#pragma once

#include <cstddef>
#include <cstdint>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "core/expression/rows.h"
#include "core/graph/id_map.h"
#include "core/graph/memory.h"
#include "core/trie/trie.h"

namespace graphsub::core {

// The rows that a later MATCH or a subquery extends, by the vertices that they bind for it. Each
// such position is a root of the trie, so only edges near a seed cost anything. The trie and the
// pool must outlive it, and it the instances that use its roots. Not thread-safe.
class SeedTable {
 public:
  using Key = absl::InlinedVector<VertexId, 4>;

  // `with_partners` is for shapes in which no edges lead from one position to another.
  SeedTable(size_t positions, bool with_partners, Trie& trie, BlockPool& pool);
  SeedTable(const SeedTable&) = delete;
  SeedTable& operator=(const SeedTable&) = delete;
  ~SeedTable();

  void Add(const Key& key, Row row, int64_t count);

  const absl::flat_hash_map<Key, RowMap<int64_t>>& rows() const { return rows_; }
  Node& root(int position) { return roots_[position]; }

  bool with_partners() const { return with_partners_; }
  // The vertices at position `wanted` in the keys that have `vertex` at position `known`.
  const IdMap& Partners(int known, VertexId vertex, int wanted) const;

 private:
  void CountPartners(const Key& key, bool added);

  Trie& trie_;
  BlockPool& pool_;
  bool with_partners_;
  std::vector<Node> roots_;
  absl::flat_hash_map<Key, RowMap<int64_t>> rows_;
  absl::flat_hash_map<std::tuple<int, VertexId, int>, IdMap> partners_;
};

}  // namespace graphsub::core
