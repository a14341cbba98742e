#include "bench/generate/pattern_text.h"

#include <algorithm>
#include <string_view>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/cpp/data/json.h"
#include "client/cpp/data/update.h"
#include "core/value/format.h"

namespace graphsub::bench {
namespace {

// `person:7` is a Person.
std::string LabelOf(std::string_view id) {
  const size_t colon = id.find(':');
  if (colon == 0 || colon == std::string_view::npos) return "Vertex";
  std::string label(id.substr(0, colon));
  label[0] = absl::ascii_toupper(label[0]);
  return label;
}

}  // namespace

Descriptions::Descriptions(const FinalGraph& graph) : graph_(graph) {
  std::map<std::string, size_t> numbers;
  for (uint32_t vertex = 0; vertex < graph.vertices(); ++vertex) {
    const auto [entry, fresh] = numbers.try_emplace(LabelOf(graph.id(vertex)), labels_.size());
    if (fresh) labels_.push_back({entry->first});
    Label& label = labels_[entry->second];
    vertices_.push_back({entry->second, label.vertices++});
    // As many regions as tiers, so that neither says much alone.
    if (label.regions * label.regions < label.vertices) ++label.regions;
  }
  for (const FinalGraph::Edge& edge : graph.edges()) {
    labels_reached_[edge.link.step].insert(vertices_[edge.link.to].label);
    labels_reached_[FinalGraph::Reversed(edge.link.step)].insert(vertices_[edge.src].label);
  }
}

bool Descriptions::EdgesImplyLabel(const Sketch& sketch, size_t position) const {
  const auto one_label = [&](uint32_t step) { return labels_reached_.at(step).size() == 1; };
  return std::ranges::any_of(sketch.edges, [&](const Sketch::Edge& edge) {
    return (edge.to == position && one_label(edge.step)) ||
           (edge.from == position && one_label(FinalGraph::Reversed(edge.step)));
  });
}

std::string Descriptions::Constraints(const Sketch& sketch, size_t position, Naming naming) const {
  const Sketch::Vertex& vertex = sketch.vertices[position];
  if (naming == Naming::kId) {
    if (!vertex.constant) return "";
    return absl::StrCat(" {id: ", FormatValue(Value::String(graph_.id(vertex.image))), "}");
  }
  const auto [number, key] = vertices_[vertex.image];
  const Label& label = labels_[number];
  std::string text = absl::StrCat(":", FormatName(label.name));
  if (!vertex.constant) return EdgesImplyLabel(sketch, position) ? text : "";
  if (naming == Naming::kProperty) return absl::StrCat(text, " {key: ", key, "}");
  return absl::StrCat(text, " {region: ", key % label.regions, ", tier: ", key / label.regions,
                      "}");
}

std::string Descriptions::Text(const Sketch& sketch, Naming naming) const {
  std::vector<bool> mentioned(sketch.vertices.size());
  const auto vertex = [&](size_t number) {
    const std::string rest = mentioned[number] ? "" : Constraints(sketch, number, naming);
    mentioned[number] = true;
    return absl::StrCat("(v", number, rest, ")");
  };
  size_t at = 0;
  std::string text = absl::StrCat("MATCH ", vertex(at));
  for (const Sketch::Edge& edge : sketch.edges) {
    if (edge.from != at) absl::StrAppend(&text, ", ", vertex(edge.from));
    const bool backward = FinalGraph::IsBackward(edge.step);
    absl::StrAppend(&text, backward ? "<-[:" : "-[:", FormatName(graph_.type(edge.step)),
                    backward ? "]-" : "]->", vertex(edge.to));
    at = edge.to;
  }
  return text;
}

void Descriptions::WritePatterns(std::span<const Sketch> sketches, Naming naming,
                                 std::ostream& out) const {
  size_t number = 0;
  for (const Sketch& sketch : sketches) {
    out << "// name: q" << ++number << "\n" << Text(sketch, naming) << ";\n";
  }
}

void Descriptions::WriteStream(std::ostream& out) const {
  const auto id = [&](uint32_t vertex) { return std::string(graph_.id(vertex)); };
  uint32_t described = 0;
  for (const FinalGraph::Edge& edge : graph_.edges()) {
    for (; described <= std::max(edge.src, edge.link.to); ++described) {
      const auto [number, key] = vertices_[described];
      const Label& label = labels_[number];
      out << client::ToJson(client::Update::PutVertex(id(described))
                                .WithLabels({label.name})
                                .Set("key", key)
                                .Set("region", key % label.regions)
                                .Set("tier", key / label.regions))
          << '\n';
    }
    out << client::ToJson(client::Update::PutEdge(
               id(edge.src), std::string(graph_.type(edge.link.step)), id(edge.link.to)))
        << '\n';
  }
}

}  // namespace graphsub::bench
