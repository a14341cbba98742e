#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/graph/vertex_table.h"
#include "core/trie/forest.h"
#include "core/value/update.h"

namespace graphsub::core {

// VertexTable::Hash of an update's `src` and `dst`.
struct NameHashes {
  uint32_t src = 0;
  uint32_t dst = 0;
};

// Applying an update follows a chain of cache misses: from a name to its vertex, to its directory,
// to its lists. This walks the chain for the next few updates, one link at a time, so that the
// misses overlap. It only ever guesses: nothing depends on what it loads. Not thread-safe.
class Lookahead {
 public:
  Lookahead(const UpdateBatch& batch, const Forest& forest) : batch_(batch), forest_(forest) {
    for (size_t i = 0; i < kHashAhead; ++i) Hash(i);
  }

  // To be called for each index in turn, before applying that update.
  NameHashes Advance(size_t index) {
    Hash(index + kHashAhead);
    Entry& named = at(index + kVertexAhead);
    named.src = LoadVertex(named.hashes.src);
    named.dst = LoadVertex(named.hashes.dst);
    const Entry& located = at(index + kListsAhead);
    LoadLists(located.src);
    LoadLists(located.dst);
    return at(index).hashes;
  }

 private:
  static constexpr size_t kHashAhead = 12;
  static constexpr size_t kVertexAhead = 8;
  static constexpr size_t kListsAhead = 4;

  struct Entry {
    NameHashes hashes;
    VertexId src = kNoVertex;
    VertexId dst = kNoVertex;
  };

  Entry& at(size_t index) { return ring_[index % ring_.size()]; }

  void Hash(size_t index) {
    if (index >= batch_.size()) return;
    const NameHashes hashes{VertexTable::Hash(batch_.src(index)),
                            VertexTable::Hash(batch_.dst(index))};
    at(index) = {.hashes = hashes};
    forest_.graph.vertices.PrefetchSlot(hashes.src);
    forest_.graph.vertices.PrefetchSlot(hashes.dst);
  }

  VertexId LoadVertex(uint32_t hash) const {
    const VertexId vertex = forest_.graph.vertices.PrefetchRecord(hash);
    forest_.adjacency.lists().PrefetchDirectory(vertex);
    forest_.trie.waiting().PrefetchDirectory(vertex);
    return vertex;
  }

  void LoadLists(VertexId vertex) const {
    forest_.adjacency.lists().PrefetchLists(vertex);
    forest_.trie.waiting().PrefetchLists(vertex);
  }

  const UpdateBatch& batch_;
  const Forest& forest_;
  std::array<Entry, 16> ring_;
};

}  // namespace graphsub::core
