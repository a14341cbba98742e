#pragma once

// An instance is a shape with values for its constants, and its place in a forest: an entry of the
// paper's queryInd. It has a watch in the trie for each of its edges and for each vertex that it
// reads. While it is asleep, it has them only for a guard: one part of it that has no match.

#include <cstdint>
#include <utility>
#include <vector>

#include "core/expression/meter.h"
#include "core/expression/rows.h"
#include "core/plan/shape.h"
#include "core/trie/forest.h"
#include "core/trie/match_buffer.h"
#include "core/trie/probe.h"
#include "core/trie/seed_table.h"
#include "core/trie/trie.h"

namespace graphsub::core {

// All that it is given must outlive it. Not thread-safe.
class Instance {
 public:
  static constexpr Heading kSeveralHeadings = ~Heading{0};

  // All that a search needs for most patterns, so that it does not wait for the shape to load.
  struct Vertex {
    Mask edges = 0;                 // Within part().
    Node* root = nullptr;           // The vertex must be in this view, if there is one.
    Node* path = nullptr;           // Held. In any match it is in this view too.
    VertexId constant = kNoVertex;  // If an id fixes it.
  };
  struct Edge : Shape::Edge {
    Heading only_heading = kSeveralHeadings;  // From its `src`.
  };

  Instance(const Shape& shape, Row constants, SeedTable* seeds, MatchBuffer& buffer, Forest& forest,
           uint64_t serial);
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance();

  // Covers part() with paths that suit the graph as it is now, and moves to them.
  void Index();
  // Leaves the current guard for the next, or for the whole shape. Index must follow.
  void PassGuard();

  // While its matches are being loaded in slices, it shows only those whose `vertex` has a number
  // below the cursor. A cursor of kNoVertex shows all.
  struct Frontier {
    int vertex = 0;
    VertexId cursor = kNoVertex;
  };
  Frontier loaded() const { return loaded_; }
  void set_loaded(Frontier loaded) { loaded_ = loaded; }

  bool asleep() const { return asleep_; }
  // The current guard, or the whole shape.
  const Part& part() const { return part_; }

  // Counts work towards the next review of the paths, and tells whether that has just come due.
  bool NoteWork(uint64_t steps) {
    const bool was_due = work_ >= review_at_;
    work_ += steps;
    return !was_due && work_ >= review_at_;
  }

  // Start to load what a search will read, and what Index will.
  void Prefetch() const {
    PrefetchLine(&buffer_);
    PrefetchLine(&shape_.id_outputs);
    PrefetchItems(vertices_.data(), vertices_.size());
    PrefetchItems(edges_.data(), edges_.size());
  }
  void PrefetchShape() const;

  const Shape& shape() const { return shape_; }
  Row constants() const { return constants_; }
  SeedTable* seeds() const { return seeds_; }
  MatchBuffer& buffer() const { return buffer_; }
  const Forest& forest() const { return forest_; }
  uint64_t serial() const { return serial_; }
  const Vertex& vertex(int index) const { return vertices_[index]; }
  const Edge& edge(int index) const { return edges_[index]; }
  Mask fixed() const { return fixed_; }  // The vertices with a constant.
  Mask loops() const { return loops_; }  // The edges from a vertex to itself.
  // The elements with something to test beyond their lists and their root.
  const Part& checked() const { return checked_; }
  bool has_lookups() const { return has_lookups_; }
  // The headings that follow an edge from its `src`, or from the given end.
  const Headings& headings(int edge) const { return headings_[edge]; }
  Headings HeadingsFrom(int edge, bool from_src) const;
  // The edges, and the seed, that an index may narrow down even if the window hides nothing.
  Mask keyed() const { return keyed_; }

  // For the shape's expressions, on a match with these vertices.
  Evaluator MakeEvaluator(const VertexId* vertices, Meter& meter) const {
    return {.functions = &forest_.functions,
            .meter = &meter,
            .constants = constants_,
            .graph = &forest_.graph,
            .vertices = vertices};
  }

  // The index with these of the shape's keys, which the instance holds from its first use.
  EdgeIndex& EdgeIndexBy(IndexKeys keys) const;
  size_t SeedIndexBy(IndexKeys keys) const;

 private:
  // Where one of its watches stands, for removing it.
  struct Ticket {
    ArcId arc = 0;
    uint32_t position = 0;
  };

  struct HeldIndex {
    IndexKeys keys;
    Value name;
    EdgeIndex* index = nullptr;
  };

  Headings HoldHeadings(int edge);
  void MoveToPart();
  Precheck PrecheckAt(int vertex, Mask known) const;
  void ReleasePaths();
  void RemoveWatches(const std::vector<Ticket>& tickets);

  std::vector<Vertex> vertices_;
  std::vector<Edge> edges_;
  MatchBuffer& buffer_;
  const Shape& shape_;
  Part part_;
  Part checked_;
  Mask fixed_ = 0;
  Mask loops_ = 0;
  Mask keyed_;
  Frontier loaded_;
  Row constants_;
  SeedTable* seeds_;
  uint64_t work_ = 0;
  uint64_t review_at_;
  bool asleep_ = false;
  bool has_lookups_;
  uint32_t guard_ = 0;
  std::vector<Headings> headings_;
  Forest& forest_;
  uint64_t serial_;
  std::vector<Ticket> tickets_;
  std::vector<TypeHold> types_;
  mutable std::vector<HeldIndex> edge_indexes_;
  mutable std::vector<std::pair<IndexKeys, size_t>> seed_indexes_;
};

}  // namespace graphsub::core
