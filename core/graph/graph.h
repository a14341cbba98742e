#pragma once

#include "core/graph/edge_table.h"
#include "core/graph/term_index.h"
#include "core/graph/vertex_table.h"

namespace graphsub::core {

// What all windows on the graph have in common. Which edges exist is a matter of each window's
// Adjacency. Not thread-safe.
struct Graph {
  VertexTable vertices;
  EdgeTable edges;
  TermIndex terms{vertices};
};

}  // namespace graphsub::core
