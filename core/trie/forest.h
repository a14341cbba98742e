#pragma once

// What one matcher's patterns share: a window on the graph, and the tries over it.

#include <cstddef>

#include "core/graph/graph.h"
#include "core/graph/memory.h"
#include "core/graph/window.h"
#include "core/trie/root_index.h"
#include "core/trie/trie.h"
#include "core/value/functions.h"

namespace graphsub::core {

// The graph and the functions must outlive it. Not thread-safe.
struct Forest {
  Forest(Graph& whole, Functions& known, Micros horizon)
      : graph(whole), functions(known), window(whole, horizon) {}

  Graph& graph;
  Functions& functions;
  Window window;
  BlockPool pool;
  Trie trie{graph.adjacency, window, pool};
  RootIndex roots{graph, trie};
  size_t instances_of_lone_vertices = 0;  // See Shape::has_lone_vertex.
};

}  // namespace graphsub::core
