#pragma once

// The paper's query graph patterns (section 3.2) and their covering paths (section 4.1, step 1).

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine.h"
#include "core/pattern/syntax.h"

namespace graphsub::bench {

// Vertices and edges are known by their position.
struct QueryGraph {
  struct Edge {
    size_t src = 0;
    std::string type;
    size_t dst = 0;
  };

  std::vector<std::optional<std::string>> literals;  // For each vertex; none for a variable.
  std::vector<Edge> edges;
  std::vector<size_t> returned;  // The vertices whose ids make a row.
  syntax::MatchMode mode = syntax::MatchMode::kDifferentEdges;
};

// InvalidArgument names what the text uses beyond the paper's model.
absl::StatusOr<QueryGraph> ParseQueryGraph(std::string_view text, const Parameters& parameters);

// edges[i] leads from vertices[i] to vertices[i + 1].
struct CoveringPath {
  std::vector<size_t> vertices;
  std::vector<size_t> edges;
};

// Forward paths that together hold every edge, none of them a part of another.
std::vector<CoveringPath> CoveringPaths(const QueryGraph& graph);

}  // namespace graphsub::bench
