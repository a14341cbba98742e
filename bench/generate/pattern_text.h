#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <ostream>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "bench/generate/final_graph.h"

namespace graphsub::bench {

// How a pattern picks out its constants. All three give the same events on the described stream.
enum class Naming : uint8_t {
  kId,          // ({id: 'person:7'})
  kProperty,    // (:Person {key: 7}), which no other person has
  kProperties,  // (:Person {region: 7, tier: 0}), each of which many persons have
};

// Gives each vertex a label and properties. It refers to the graph.
class Descriptions {
 public:
  explicit Descriptions(const FinalGraph& graph);

  // A pattern file. Without ids, a variable has a label too, where that excludes no match.
  void WritePatterns(std::span<const Sketch> sketches, Naming naming, std::ostream& out) const;

  // The graph's stream as JSON Lines, with a put of each vertex before its first edge.
  void WriteStream(std::ostream& out) const;

 private:
  struct Label {
    std::string name;
    int64_t vertices = 0;
    int64_t regions = 1;
  };
  struct Description {
    size_t label = 0;
    int64_t key = 0;
  };

  bool EdgesImplyLabel(const Sketch& sketch, size_t position) const;
  std::string Constraints(const Sketch& sketch, size_t position, Naming naming) const;
  std::string Text(const Sketch& sketch, Naming naming) const;

  const FinalGraph& graph_;
  std::vector<Label> labels_;
  std::vector<Description> vertices_;
  std::map<uint32_t, std::set<size_t>> labels_reached_;  // By step.
};

}  // namespace graphsub::bench
