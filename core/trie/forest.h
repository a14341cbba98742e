#pragma once

#include "core/graph/adjacency.h"
#include "core/graph/graph.h"
#include "core/graph/memory.h"
#include "core/trie/root_index.h"
#include "core/trie/trie.h"

namespace graphsub::core {

// A set of the graph's edges, and the tries over it. The graph must outlive it. Not thread-safe.
struct Forest {
  explicit Forest(Graph& shared) : graph(shared) {}

  Graph& graph;
  BlockPool pool;
  Adjacency adjacency{graph.edges, pool};
  Trie trie{adjacency, pool};
  RootIndex roots{graph, trie};
};

}  // namespace graphsub::core
