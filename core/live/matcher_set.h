#pragma once

// The matchers: one for the patterns that see all edges, and one for each WITHIN length in use.
// They share the graph's one copy of each edge, so every change to an edge goes through here: each
// matcher looks at the old state, the graph changes once, and each looks at the new.

#include <cstddef>
#include <map>
#include <optional>

#include "core/graph/graph.h"
#include "core/trie/matcher.h"

namespace graphsub::core {

// The graph and the functions must outlive it. Not thread-safe.
class MatcherSet {
 public:
  MatcherSet(Graph& graph, Functions& functions)
      : graph_(graph), functions_(functions), whole_(graph, functions, kBeforeTime) {}

  const Matcher& whole() const { return whole_; }
  Micros clock() const { return clock_; }

  // The matcher for a window of this length, or for none.
  Matcher& Hold(std::optional<Micros> length);
  void Release(std::optional<Micros> length);

  // Does nothing if `time` is not ahead of the clock.
  void AdvanceClock(Micros time);
  // Hides the edges up to `horizon` from every matcher, as if they were deleted.
  void Retire(Micros horizon);
  // Ends that, once the graph has none of them left.
  void ForgetRetired();
  Micros retired() const { return whole_.forest().window.horizon(); }

  void AddEdge(const Edge& edge);
  void RemoveEdge(const Edge& edge);
  // `changed` names the properties that differ, with the time as `time`.
  void ReplaceEdge(const Edge& before, const Edge& after, Row changed);

  // Calls visit(Matcher&) for each.
  template <typename Visit>
  void ForEach(Visit&& visit) {
    visit(whole_);
    for (auto& [length, held] : by_length_) visit(held.matcher);
  }

 private:
  struct Held {
    Held(Graph& graph, Functions& functions, Micros horizon) : matcher(graph, functions, horizon) {}

    Matcher matcher;
    size_t holds = 0;
  };

  Graph& graph_;
  Functions& functions_;
  Matcher whole_;
  std::map<Micros, Held> by_length_;
  Micros clock_ = kBeforeTime;
};

}  // namespace graphsub::core
