#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "core/graph/graph.h"
#include "core/trie/forest.h"
#include "core/trie/instance.h"
#include "core/trie/join.h"
#include "core/trie/vertex_steps.h"
#include "core/value/functions.h"

namespace graphsub::core {

// The edges that some patterns see, and those patterns: all edges, or those of a recent interval.
// Every change goes the same way. Search the old state for the matches that it breaks, change the
// adjacency and the views, and search the new state for those that it makes.
//
// The graph and the functions must outlive it, and it the instances. Not thread-safe.
class Window {
 public:
  Window(Graph& graph, Functions& functions)
      : functions_(functions), forest_(graph), join_(forest_, functions) {}

  // From now on the buffer gets each change to the shape's matches. Settle must be called
  // between the last change to the window and destroying an instance.
  std::unique_ptr<Instance> AddInstance(const Shape& shape, Row constants, SeedTable* seeds,
                                        MatchBuffer& buffer);

  void AddEdge(const Edge& edge);
  void RemoveEdge(const Edge& edge);
  // `changed` names the properties that differ, with the time as `time`.
  void ReplaceEdge(const Edge& before, const Edge& after, Row changed);

  // To be called around a change to the graph's vertex, and to the roots that hold it.
  void BeforeVertexChange(VertexId vertex, const VertexChange& change);
  void AfterVertexChange(VertexId vertex, const VertexChange& change);

  // Gives new paths to the instances whose paths have proved costly.
  void Settle() {
    if (!due_for_review_.empty() || forest_.trie.has_grown_nodes()) Review();
  }

  Forest& forest() { return forest_; }
  const Forest& forest() const { return forest_; }
  Join& join() { return join_; }

 private:
  template <typename Run>
  void Probe(Instance& instance, int64_t sign, Run&& run);
  void ProbeEdge(const Edge& edge, int64_t sign, const Row* changed);
  void ProbeVertex(VertexId vertex, const VertexChange& change, int64_t sign);
  bool IsUnaffected(const Instance& instance, int place, VertexId vertex,
                    const VertexChange& change) const;
  void PassSatisfiedGuards(Instance& instance);
  void WakeRoused();
  void Review();

  Functions& functions_;
  Forest forest_;
  Join join_;
  uint64_t next_serial_ = 0;
  std::vector<Crossing> crossings_;
  std::vector<std::pair<const Use*, const Crossing*>> passed_;  // Their prechecks.
  std::vector<std::pair<Instance*, int>> places_;
  std::vector<Instance*> roused_;  // Their guards have just found a match.
  std::vector<Instance*> due_for_review_;
};

}  // namespace graphsub::core
