#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/value/update.h"

namespace graphsub::bench {

// A few edges of a graph, some of whose vertices are constants: a pattern and a match of it.
struct Sketch {
  struct Vertex {
    uint32_t image = 0;  // The graph's vertex that it was drawn from.
    bool constant = false;
  };
  struct Edge {
    size_t from = 0;
    uint32_t step = 0;
    size_t to = 0;
  };

  std::vector<Vertex> vertices;
  std::vector<Edge> edges;
};

// The graph at the end of a stream, read-only, for drawing patterns from. It refers to the
// stream's text. Vertices and types are numbered in the order of their first mention.
class FinalGraph {
 public:
  // An edge as seen from one of its ends. A step is an edge type and a direction.
  struct Link {
    uint32_t step;
    uint32_t to;

    friend auto operator<=>(const Link&, const Link&) = default;
  };
  struct Edge {
    uint32_t src;
    Link link;
  };

  static uint32_t Reversed(uint32_t step) { return step ^ 1U; }
  static bool IsBackward(uint32_t step) { return (step & 1U) != 0; }

  // The stream may only put edges without an id.
  static absl::StatusOr<FinalGraph> Of(std::span<const UpdateBatch> stream);

  size_t vertices() const { return ids_.size(); }
  std::string_view id(uint32_t vertex) const { return ids_[vertex]; }
  std::string_view type(uint32_t step) const { return types_[step / 2]; }
  // One for each update, in order.
  const std::vector<Edge>& edges() const { return edges_; }

  // Sorted, each once.
  std::span<const Link> links(uint32_t vertex) const;
  std::span<const Link> links(uint32_t vertex, uint32_t step) const;

  // The matches of a connected sketch with a constant, no edge used twice. Nothing if there are
  // more than `most`, or if counting them takes very long.
  std::optional<size_t> CountMatches(const Sketch& sketch, size_t most) const;

 private:
  void BuildLinks();

  std::vector<std::string_view> ids_;
  std::vector<std::string_view> types_;
  std::vector<Edge> edges_;
  std::vector<size_t> first_link_;  // For each vertex, and one past the last.
  std::vector<Link> links_;
};

}  // namespace graphsub::bench
