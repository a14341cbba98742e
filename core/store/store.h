#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "core/graph/graph.h"
#include "core/store/edge_demand.h"
#include "core/store/exporter.h"
#include "core/store/lookahead.h"
#include "core/store/window_set.h"
#include "core/value/functions.h"
#include "core/value/update.h"

namespace graphsub::core {

// The graph in memory. It gives updates their meaning, by breaking each into single changes to
// edges and vertices, which it passes through the windows. The matches that one update's changes
// make and break add up to its difference. Not thread-safe.
class Store {
 public:
  enum class Outcome : uint8_t { kApplied, kMerged, kIgnored };

  // With a demand, a new edge outside it is ignored, unless it gives a vertex a new label.
  Outcome Apply(const Update& update, NameHints hints, const EdgeDemand* demand);

  void set_edges_move_clock(bool move) { edges_move_clock_ = move; }

  // Deletes the edges that are `retention` behind the clock, or further.
  void SetRetention(std::optional<Micros> retention);
  void DeleteOverdue();

  // To be called when the rows of an update, or of a new subscription, have all been passed on.
  void Settle();

  std::optional<Exporter>& exporter() { return exporter_; }
  const Graph& graph() const { return graph_; }
  Functions& functions() { return functions_; }
  WindowSet& windows() { return windows_; }
  const Forest& whole() const { return windows_.whole().forest(); }
  Micros clock() const { return windows_.clock(); }

 private:
  Outcome PutEdge(const Update& update, NameHints hints);
  bool IsSuperseded(const Update& update, NameHints hints) const;
  void MergeEdge(const Edge& old, const Update& update);
  bool IsWanted(const Update& update, NameHints hints, const EdgeDemand& demand) const;
  std::optional<Edge> FindEdge(const Update& update, NameHints hints) const;
  void DeleteEdge(const Edge& edge);

  void Mention(VertexId vertex, std::string_view label) {
    if (!label.empty()) {
      Label(vertex, label);
    } else if (!graph_.vertices.exists(vertex)) {
      ChangeVertex(vertex, Presence::kMentioned, {});
    }
  }
  void Label(VertexId vertex, std::string_view label);
  void PutVertex(const Update& update, uint32_t hash, Presence presence);
  void DeleteVertex(VertexId vertex);
  void ChangeVertex(VertexId vertex, Presence presence, VertexData data);
  Value ShareLabels(std::vector<Value> labels);
  void Preserve(VertexId vertex) {
    if (exporter_) exporter_->Preserve(vertex);
  }

  Graph graph_;
  Functions functions_;
  WindowSet windows_{graph_, functions_};
  bool edges_move_clock_ = true;
  std::optional<Micros> retention_;
  std::optional<Exporter> exporter_;
  absl::flat_hash_set<Value> recent_labels_;  // So that vertices share their equal label lists.
  std::vector<Edge> overdue_;
};

}  // namespace graphsub::core
