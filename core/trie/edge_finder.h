#pragma once

// Finds a search's candidates for an edge without scanning a hub. The conditions, and the window,
// give each open edge a few probes. They race: each may yield a few edges, then eight times as
// many, until one has yielded all that it has. So a search pays a small multiple of its narrowest
// range.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/expression/evaluator.h"
#include "core/trie/instance.h"
#include "core/trie/intersection.h"
#include "core/trie/probe.h"

namespace graphsub::core {

// Scratch space for one search at a time. Not thread-safe.
class EdgeFinder {
 public:
  // How far the search has come. Work is charged to the evaluator's meter.
  struct Progress {
    const Instance& instance;
    const Evaluator& evaluator;
    Part bound;
    const FlipZone* zone;
  };
  // The candidates for the shape's `edge`, all of which the window shows. They stay until Drop,
  // which must be called for the latest first.
  struct Found {
    int edge = 0;
    size_t begin = 0;
    size_t end = 0;
    Mask depends_on = 0;  // The vertices whose values ruled others out.
  };

  // Those of the edge among `edges` that has about the fewest. Nothing if all have more than
  // `most`, which does not bind the edge `favourite` once something narrows that down.
  std::optional<Found> FindFewest(const Progress& progress, Mask edges, std::span<const Fan> fans,
                                  int favourite, uint64_t most);
  // Those among the many parallel edges of `list`. Nothing if nothing narrows them down.
  std::optional<Found> FindParallel(const Progress& progress, int edge, const EdgeList& list);

  Edge operator[](size_t index) const { return found_[index]; }
  void Drop(const Found& found) { found_.resize(found.begin); }

 private:
  struct Entrant {
    int edge = 0;
    VertexId from = kNoVertex;
    std::span<const IdMap* const> lists;  // Or else
    const EdgeList* parallel = nullptr;
    Probes probes;  // No choices if all its lists are short.
  };

  static bool Enter(const Progress& progress, Entrant& entrant, bool is_short);
  std::optional<Found> Race(const Progress& progress, uint64_t most);
  bool Collect(const Progress& progress, const Entrant& entrant, const Probe* probe, uint64_t most);
  bool CollectIndexed(const Progress& progress, const EdgeList& list, const Probe& probe,
                      uint64_t& left);
  void CollectShort(const Progress& progress, const Entrant& entrant, const IdMap& list);

  std::vector<Entrant> entrants_;
  std::vector<Edge> found_;
};

}  // namespace graphsub::core
