#include "bench/generate/final_graph.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"

namespace graphsub::bench {
namespace {

// Backtracking, always along the edge with the fewest candidates. It is independent of the
// engine, so that the engine's strengths cannot decide which patterns are drawn.
class Counter {
 public:
  Counter(const FinalGraph& graph, const Sketch& sketch, size_t most)
      : graph_(graph), sketch_(sketch), most_(most), matched_(sketch.edges.size()) {
    for (const Sketch::Vertex& vertex : sketch.vertices) {
      bound_.push_back(vertex.constant ? vertex.image : kFree);
    }
  }

  std::optional<size_t> Count() { return Extend() ? std::optional(count_) : std::nullopt; }

 private:
  static constexpr uint32_t kFree = ~uint32_t{0};
  static constexpr size_t kMostSteps = 20'000;

  struct Choice {
    size_t edge = 0;
    size_t from = 0;
    size_t to = 0;
    std::span<const FinalGraph::Link> candidates;
  };

  std::optional<Choice> Choose() const {
    std::optional<Choice> best;
    for (size_t i = 0; i < sketch_.edges.size(); ++i) {
      Sketch::Edge edge = sketch_.edges[i];
      if (bound_[edge.from] == kFree) edge = {edge.to, FinalGraph::Reversed(edge.step), edge.from};
      if (matched_[i] || bound_[edge.from] == kFree) continue;
      std::span<const FinalGraph::Link> links = graph_.links(bound_[edge.from], edge.step);
      if (bound_[edge.to] != kFree) {
        links = std::ranges::equal_range(links, bound_[edge.to], {}, &FinalGraph::Link::to);
      }
      if (!best || links.size() < best->candidates.size()) best = {i, edge.from, edge.to, links};
    }
    return best;
  }

  // False to give up.
  bool Extend() {
    if (used_.size() == sketch_.edges.size()) return ++count_ <= most_;
    if (++steps_ > kMostSteps) return false;
    const Choice choice = *Choose();
    const uint32_t from = bound_[choice.from];
    const uint32_t before = bound_[choice.to];
    matched_[choice.edge] = true;
    for (const FinalGraph::Link& link : choice.candidates) {
      const auto edge = FinalGraph::IsBackward(link.step)
                            ? std::array{link.to, FinalGraph::Reversed(link.step), from}
                            : std::array{from, link.step, link.to};
      if (std::ranges::count(used_, edge) != 0) continue;
      bound_[choice.to] = link.to;
      used_.push_back(edge);
      if (!Extend()) return false;
      used_.pop_back();
    }
    bound_[choice.to] = before;
    matched_[choice.edge] = false;
    return true;
  }

  const FinalGraph& graph_;
  const Sketch& sketch_;
  size_t most_;
  size_t count_ = 0;
  size_t steps_ = 0;
  std::vector<bool> matched_;
  std::vector<uint32_t> bound_;
  std::vector<std::array<uint32_t, 3>> used_;
};

class Numbering {
 public:
  explicit Numbering(std::vector<std::string_view>& names) : names_(names) {}

  uint32_t operator()(std::string_view name) {
    const auto [entry, fresh] = numbers_.try_emplace(name, names_.size());
    if (fresh) names_.push_back(name);
    return entry->second;
  }

 private:
  std::vector<std::string_view>& names_;
  absl::flat_hash_map<std::string_view, uint32_t> numbers_;
};

}  // namespace

absl::StatusOr<FinalGraph> FinalGraph::Of(std::span<const UpdateBatch> stream) {
  FinalGraph graph;
  Numbering vertex(graph.ids_);
  Numbering type(graph.types_);
  for (const UpdateBatch& batch : stream) {
    for (size_t i = 0; i < batch.size(); ++i) {
      const Update update = batch[i];
      if (update.kind != UpdateKind::kPutEdge || !update.id.empty()) {
        return absl::InvalidArgumentError(
            absl::StrCat("update ", graph.edges_.size() + 1,
                         ": patterns are drawn from streams that only put edges, without an id"));
      }
      graph.edges_.push_back({vertex(update.src), {2 * type(update.type), vertex(update.dst)}});
    }
  }
  if (graph.edges_.empty()) return absl::InvalidArgumentError("the stream has no edges");
  graph.BuildLinks();
  return graph;
}

void FinalGraph::BuildLinks() {
  std::vector<size_t> ends(vertices());
  for (const Edge& edge : edges_) {
    ++ends[edge.src];
    ++ends[edge.link.to];
  }
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), size_t{0});
  std::vector<Link> unsorted(2 * edges_.size());
  for (const Edge& edge : edges_) {
    unsorted[ends[edge.src]++] = edge.link;
    unsorted[ends[edge.link.to]++] = {Reversed(edge.link.step), edge.src};
  }

  links_.reserve(unsorted.size());
  first_link_.push_back(0);
  size_t begin = 0;
  for (const size_t end : ends) {
    const std::span<Link> own = std::span(unsorted).subspan(begin, end - begin);
    std::ranges::sort(own);
    std::ranges::unique_copy(own, std::back_inserter(links_));
    first_link_.push_back(links_.size());
    begin = end;
  }
}

std::span<const FinalGraph::Link> FinalGraph::links(uint32_t vertex) const {
  return {links_.data() + first_link_[vertex], links_.data() + first_link_[vertex + 1]};
}

std::span<const FinalGraph::Link> FinalGraph::links(uint32_t vertex, uint32_t step) const {
  return std::ranges::equal_range(links(vertex), step, {}, &Link::step);
}

std::optional<size_t> FinalGraph::CountMatches(const Sketch& sketch, size_t most) const {
  return Counter(*this, sketch, most).Count();
}

}  // namespace graphsub::bench
