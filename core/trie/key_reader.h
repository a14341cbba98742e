#pragma once

// An index outlives the pattern that first asked for it, and serves others. So it gets its own copy
// of the key expressions, with the constants written in and no trace of the pattern's numbering.

#include <optional>
#include <vector>

#include "core/expression/evaluator.h"
#include "core/graph/ordered_items.h"
#include "core/plan/shape.h"
#include "core/trie/probe.h"

namespace graphsub::core {

// Computes one index's key. The graph and the functions must outlive it. Not thread-safe.
class KeyReader {
 public:
  KeyReader(const Shape& shape, IndexKeys keys, Row constants, const Graph& graph,
            Functions& functions);

  // Equal for readers that compute the same keys, and never null.
  Value Name() const;

  // Nothing if a part of the key is null, which no comparison lets pass.
  std::optional<IndexKey> operator()(const Edge& edge) const {
    return Read(&edge, {}, static_cast<double>(graph_->edges.time(edge.detail)));
  }
  std::optional<IndexKey> operator()(Row seed) const { return Read(nullptr, seed, 0); }

 private:
  std::optional<IndexKey> Read(const Edge* edge, Row seed, double time) const;

  const Graph* graph_;
  Functions* functions_;
  std::vector<Expr> grouped_;
  std::optional<Expr> ordered_;
};

}  // namespace graphsub::core
