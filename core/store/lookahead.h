#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/graph/vertex_table.h"
#include "core/trie/forest.h"
#include "core/value/update.h"

namespace graphsub::core {

// What was worked out ahead of time about an update's names.
struct NameHints {
  uint32_t src = 0;  // VertexTable::Hash
  uint32_t dst = 0;
  TypeId type = kAnyType;  // If it was known by then.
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
  NameHints Advance(size_t index) {
    Hash(index + kHashAhead);
    Entry& named = at(index + kVertexAhead);
    named.src = LoadVertex(named.hints.src);
    named.dst = LoadVertex(named.hints.dst);
    const Entry& located = at(index + kListsAhead);
    LoadLists(located.src);
    LoadLists(located.dst);
    LoadEntries(index + kEntriesAhead);
    return at(index).hints;
  }

 private:
  static constexpr size_t kHashAhead = 15;
  static constexpr size_t kVertexAhead = 11;
  static constexpr size_t kListsAhead = 7;
  static constexpr size_t kEntriesAhead = 3;

  struct Entry {
    NameHints hints;
    VertexId src = kNoVertex;
    VertexId dst = kNoVertex;
  };

  Entry& at(size_t index) { return ring_[index % ring_.size()]; }

  void Hash(size_t index) {
    if (index >= batch_.size()) return;
    const NameHints hints{VertexTable::Hash(batch_.src(index)),
                          VertexTable::Hash(batch_.dst(index))};
    at(index) = {.hints = hints};
    forest_.graph.vertices.PrefetchSlot(hints.src);
    forest_.graph.vertices.PrefetchSlot(hints.dst);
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

  void LoadEntries(size_t index) {
    if (index >= batch_.size()) return;
    const std::optional<TypeId> type = forest_.graph.edges.FindType(batch_.type(index));
    if (!type) return;
    Entry& entry = at(index);
    entry.hints.type = *type;
    const auto load = [&](VertexId from, Step step, VertexId to) {
      if (const IdMap* list = forest_.adjacency.lists().Find(from, step)) list->Prefetch(to);
      if (const IdMap* arcs = forest_.trie.waiting().Find(from, step)) {
        PrefetchLine(&forest_.trie.arc(arcs->keys().front()));
      }
    };
    // A new vertex most likely gets the next number.
    const auto guess = [&](VertexId id) {
      return id == kNoVertex ? forest_.graph.vertices.limit() : id;
    };
    load(entry.src, MakeStep(*type, false), guess(entry.dst));
    load(entry.dst, MakeStep(*type, true), guess(entry.src));
  }

  const UpdateBatch& batch_;
  const Forest& forest_;
  std::array<Entry, 16> ring_;
};

}  // namespace graphsub::core
