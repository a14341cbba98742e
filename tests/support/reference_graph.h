#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "core/value/update.h"
#include "core/value/value.h"

namespace graphsub::test {

// What updates mean, in the plainest terms. Shares no code with the engine's graph. Copyable.
class ReferenceGraph {
 public:
  explicit ReferenceGraph(std::optional<Micros> retain = std::nullopt) : retain_(retain) {}

  void SetRetention(std::optional<Micros> retain) { retain_ = retain; }
  void SetClockFollowsTicks(bool only_ticks) { only_ticks_ = only_ticks; }
  void Apply(const Update& update);

  std::vector<Value> Vertices() const;
  std::vector<Value> Edges() const;

  size_t vertex_count() const { return vertices_.size(); }
  size_t edge_count() const { return edges_.size(); }
  uint64_t sequence() const { return sequence_; }
  uint64_t merged_edges() const { return merged_edges_; }
  std::optional<Micros> clock() const { return clock_; }

 private:
  using PropertyMap = std::map<std::string, Value>;

  struct Vertex {
    bool published = false;
    std::set<std::string> labels;
    PropertyMap properties;
  };
  struct EdgeKey {
    std::string src;
    std::string type;
    std::string dst;
    std::string id;

    auto operator<=>(const EdgeKey&) const = default;
  };
  struct Edge {
    std::optional<Micros> time;
    PropertyMap properties;
  };

  void PutEdge(const EdgeKey& key, const Update& update);
  void PutVertex(const Update& update);
  void DropLoneMentions();

  std::optional<Micros> retain_;
  bool only_ticks_ = false;
  std::map<std::string, Vertex> vertices_;
  std::map<EdgeKey, Edge> edges_;
  uint64_t sequence_ = 0;
  uint64_t merged_edges_ = 0;
  std::optional<Micros> clock_;
};

}  // namespace graphsub::test
