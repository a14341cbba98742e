#include <string>
#include <vector>

#include "absl/strings/str_split.h"
#include "client/files/graph_element.h"
#include "client/files/source.h"
#include "client/files/words.h"

namespace graphsub::client::files {
namespace {

// Cytoscape's Simple Interaction Format: `SOURCE TYPE TARGET...`, or a vertex by itself.
class SifSource : public Source {
 public:
  explicit SifSource(Context& context) : context_(context) {}

  Result Next(UpdateList& updates) override {
    TextInput& input = context_.input;
    context_.line = input.line();
    const std::optional<std::string_view> line = input.PeekLine();
    if (!line) return context_.End();
    // Names may hold spaces only in a file that has tabs.
    if (!tabs_) tabs_ = input.Sample().find('\t') != std::string_view::npos;
    const std::string text(*input.PeekLine());
    input.Consume(text.size() + 1, 1);
    if (Trim(text).starts_with('#')) return Result::kUpdate;

    const std::vector<std::string> words =
        absl::StrSplit(text, absl::ByAnyChar(*tabs_ ? "\t" : " \t"), absl::SkipWhitespace());
    if (words.size() == 1) {
      return context_.MapElement(GraphElement::OfVertex(Trim(words[0])).ToRecord(), updates);
    }
    if (words.size() == 2) return context_.BadRow("a line of SIF needs a target after its type");
    for (size_t i = 2; i < words.size(); ++i) {
      GraphElement edge = GraphElement::OfEdge(Trim(words[0]), Trim(words[i]));
      edge.SetField("type", Trim(words[1]));
      const Result result = context_.MapElement(std::move(edge).ToRecord(), updates);
      if (result != Result::kUpdate) return result;
    }
    return Result::kUpdate;
  }

  FileSummary Summary() const override {
    FileSummary summary = {.format = "SIF"};
    if (!context_.options.type.empty()) {
      summary.notes.emplace_back("each line names its type, so --type has no effect");
    }
    return summary;
  }

 private:
  Context& context_;
  std::optional<bool> tabs_;
};

}  // namespace

std::unique_ptr<Source> NewSifSource(Context& context) {
  return std::make_unique<SifSource>(context);
}

}  // namespace graphsub::client::files
