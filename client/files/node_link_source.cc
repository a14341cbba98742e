#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "client/base/text.h"
#include "client/files/graph_element.h"
#include "client/files/json_splitter.h"
#include "client/files/paths.h"
#include "client/files/source.h"
#include "client/files/words.h"

// One JSON object with a list of nodes and a list of links, as NetworkX, D3, Cytoscape, graphology
// and APOC write it. The object is walked key by key, so that only one element is in memory.

namespace graphsub::client::files {
namespace {

constexpr std::string_view kNodeLists = "nodes vertices";
constexpr std::string_view kLinkLists = "links edges rels relationships";

// Moves `at` past white space, comments and JSON's separators, and returns the character there,
// or 0.
char SkipSeparators(TextInput& input, size_t& at) {
  bool in_comment = false;
  for (; at < input.text().size() || input.ReadMore(); ++at) {
    const char next = input.text()[at];
    in_comment = (in_comment || next == '#' || next == '/') && next != '\n';
    if (!in_comment && std::string_view(" \t\n,:\x1a").find(next) == std::string_view::npos)
      return next;
  }
  return 0;
}

// Reads the key at `at`, and moves on to its value. Nothing if there is no key.
std::optional<std::string> TakeKey(TextInput& input, size_t& at) {
  if (SkipSeparators(input, at) != '"') return std::nullopt;
  const std::optional<size_t> end = FindJsonEnd(input, at);
  if (!end) return std::nullopt;
  const std::string_view quoted = Trim(input.text().substr(at, *end - at));
  std::string key(quoted.substr(1, quoted.size() - 2));
  at = *end;
  SkipSeparators(input, at);
  return key;
}

// Whether the object at `at` holds a graph, as far as its first megabyte shows. Consumes nothing.
absl::StatusOr<bool> HoldsGraph(TextInput& input, size_t at) {
  constexpr size_t kLookAhead = 1 << 20;
  if (SkipSeparators(input, at) != '{') return false;
  bool nodes = false;
  bool links = false;
  ++at;
  while (const std::optional<std::string> key = TakeKey(input, at)) {
    const char* foreign = nullptr;
    if (*key == "@graph") foreign = "JSON-LD";
    if (*key == "adjacency" && nodes) foreign = "NetworkX's adjacency JSON";
    if (*key == "outE" || *key == "inE") foreign = "GraphSON";
    if (foreign != nullptr) {
      return absl::InvalidArgumentError(std::string("this is ") + foreign +
                                        ", which graphsub does not read; save it as GraphML, or "
                                        "map it with --jq");
    }
    if (IsOneOf(*key, "src dst vertex source from")) return false;
    const char first = SkipSeparators(input, at);
    if (first == '{' && IsOneOf(*key, "elements graph") && at < kLookAhead) {
      absl::StatusOr<bool> inner = HoldsGraph(input, at);
      if (!inner.ok() || *inner) return inner;
    }
    nodes = nodes || (first == '[' && IsOneOf(*key, kNodeLists));
    links = links || (first == '[' && IsOneOf(*key, kLinkLists));
    const std::optional<size_t> end = FindJsonEnd(input, at, kLookAhead);
    if (!end) return nodes || links;
    at = *end;
  }
  return nodes && links;
}

class NodeLinkSource : public Source {
 public:
  explicit NodeLinkSource(Context& context) : context_(context), input_(context.input) {}

  Result Next(UpdateList& updates) override {
    while (true) {
      size_t at = 0;
      const char next = SkipSeparators(input_, at);
      input_.Consume(std::min(at, input_.text().size()));
      context_.line = input_.line();
      if (next == 0) return depth_ == 0 ? context_.End() : Broken();
      if (list_ != Listing::kNone && next != ']') return ReadElement(updates);
      if (list_ != Listing::kNone) {
        list_ = Listing::kNone;
      } else if (next == '{' && depth_ == 0) {
        ++depth_;
      } else if (next == '}' && depth_ > 0) {
        --depth_;
      } else if (depth_ > 0 && ReadMember()) {
        continue;
      } else {
        return Broken();
      }
      input_.Consume(1);
    }
  }

  FileSummary Summary() const override {
    FileSummary summary = {.format = "node-link JSON"};
    if (undirected_) summary.notes.emplace_back(kUndirected);
    return summary;
  }

 private:
  enum class Listing : uint8_t { kNone, kNodes, kLinks };

  Result Broken() {
    if (!input_.status().ok()) return context_.End();
    return context_.Fail(
        absl::InvalidArgumentError("the graph's JSON object is broken or cut short"));
  }

  // Enters a list or an object of interest, and passes over any other value.
  bool ReadMember() {
    size_t at = 0;
    const std::optional<std::string> key = TakeKey(input_, at);
    if (!key) return false;
    const char first = SkipSeparators(input_, at);
    if (first == '[' && IsOneOf(*key, kNodeLists)) list_ = Listing::kNodes;
    if (first == '[' && IsOneOf(*key, kLinkLists)) list_ = Listing::kLinks;
    const bool nests = first == '{' && IsOneOf(*key, "elements graph");
    if (list_ != Listing::kNone || nests) {
      if (nests) ++depth_;
      input_.Consume(at + 1);
      return true;
    }
    const std::optional<size_t> end = FindJsonEnd(input_, at);
    if (!end) return false;
    const std::string_view value = Trim(input_.text().substr(at, *end - at));
    undirected_ = undirected_ || (*key == "directed" && value == "false");
    if (first == '[' && value.find('{') != std::string_view::npos) {
      context_.mapper.warnings().Add("the list " + Quoted(*key) + " is left out");
    }
    input_.Consume(*end);
    return true;
  }

  Result ReadElement(UpdateList& updates) {
    const std::optional<size_t> size = FindJsonEnd(input_, 0);
    if (!size) return Broken();
    const absl::StatusOr<Value> parsed =
        context_.mapper.syntax().json.Parse(input_.text().substr(0, *size));
    input_.Consume(*size);
    const int64_t position = list_ == Listing::kNodes ? nodes_++ : 0;
    if (!parsed.ok()) return context_.Outcome(parsed.status());
    if (!IsMap(*parsed)) return context_.BadRow("a node or a link must be a JSON object");
    if (const std::optional<Value> record = GraphElement::FromApoc(*parsed)) {
      return context_.MapElement(*record, updates);
    }
    // Cytoscape keeps all but the drawing under `data`.
    const Value& data = Member(*parsed, "data");
    const bool wrapped = !Member(data, list_ == Listing::kNodes ? "id" : "source").is_null();
    Properties fields = (wrapped ? data : *parsed).as_map().entries;
    const auto take = [&](std::initializer_list<std::string_view> names) {
      for (const std::string_view name : names) {
        const auto field = std::ranges::find(fields, name, &Property::name);
        if (field == fields.end()) continue;
        Value value = std::move(field->value);
        fields.erase(field);
        return value;
      }
      return Value();
    };

    GraphElement element;
    if (list_ == Listing::kNodes) {
      const Value id = take({"id", "key"});
      named_nodes_ = named_nodes_ && IsText(id) && !std::ranges::all_of(id.as_string(), IsDigit);
      // D3's links may name nodes by their positions.
      element = GraphElement::OfVertex(id.is_null() ? position : NodeId(id));
      if (IsList(FindProperty(fields, "labels"))) element.SetField("labels", take({"labels"}));
    } else {
      const Value src = take({"source", "from", "src"});
      if (named_nodes_ && nodes_ > 0 && src.type() == Value::Type::kInt) {
        return context_.BadRow("the link names a node by a number, but no node has one as its id");
      }
      element = GraphElement::OfEdge(NodeId(src), NodeId(take({"target", "to", "dst"})));
      element.SetField("id", take({"id", "key"}));
    }
    if (IsMap(FindProperty(fields, "attributes"))) {
      AddProperties(take({"attributes"}), fields).IgnoreError();
    }
    for (auto& [name, value] : fields) element.AddAttribute(std::move(name), std::move(value));
    return context_.MapElement(std::move(element).ToRecord(), updates);
  }

  // NetworkX writes a node that is a tuple as a list.
  static Value NodeId(const Value& id) { return IsList(id) ? Value(AsText(id)) : id; }

  Context& context_;
  TextInput& input_;
  size_t depth_ = 0;
  Listing list_ = Listing::kNone;
  int64_t nodes_ = 0;
  bool named_nodes_ = true;  // No node so far could be meant by a number.
  bool undirected_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Source>> NewNodeLinkSource(Context& context) {
  const ReadOptions& options = context.options;
  if (!options.jq.empty() || !options.src_column.empty() || !options.vertex_column.empty()) {
    return nullptr;
  }
  const absl::StatusOr<bool> graph = HoldsGraph(context.input, 0);
  if (!graph.ok()) return graph.status();
  return *graph ? std::make_unique<NodeLinkSource>(context) : nullptr;
}

}  // namespace graphsub::client::files
