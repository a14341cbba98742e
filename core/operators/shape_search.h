#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/live/live_graph.h"
#include "core/operators/operator.h"
#include "core/trie/instance.h"
#include "core/trie/seed_table.h"

namespace graphsub::core {

// An operator's shapes, installed in the trie. From then on the graph's changes to their matches
// reach its buffer. What the context refers to must outlive it. Not thread-safe.
class ShapeSearch {
 public:
  using Seed = SeedTable::Change;

  // With `seed_vertices`, the shapes extend rows that bind so many of their vertices.
  ShapeSearch(const OperatorContext& context, std::optional<size_t> seed_vertices);
  ~ShapeSearch();

  std::span<const std::unique_ptr<Instance>> instances() const { return instances_; }
  const VertexTable& vertices() const { return context_.live.graph().vertices; }
  size_t seed_count() const { return seeds_->rows().size(); }

  // Adds and removes seeds, sorted by key. An `output` gets what that does to the matches.
  void ChangeSeeds(std::span<const Seed> seeds, SignedRows* output, Meter& meter);
  // Appends all matches.
  void FindAll(const absl::FunctionRef<bool(const Value&)>* wanted, SignedRows& output,
               Meter& meter);
  // Appends the matches of one instance without seeds: all, or those with `vertex` at `place`.
  void Find(const Instance& instance, SignedRows& output, Meter& meter);
  void FindAt(const Instance& instance, int place, VertexId vertex, SignedRows& output,
              Meter& meter);

 private:
  void Extend(const Seed& seed, SignedRows& output, Meter& meter);

  const OperatorContext& context_;
  Matcher& matcher_;
  std::unique_ptr<SeedTable> seeds_;
  std::vector<std::unique_ptr<Instance>> instances_;
};

}  // namespace graphsub::core
