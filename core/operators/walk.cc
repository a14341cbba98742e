// Lists the paths of a variable-length edge that is too long to write out. They are kept as a tree
// of their prefixes, indexed by the vertex that each ends at. A new edge grows the tree from the
// prefixes that end where it starts, and a lost one cuts off what hangs on it. A prefix that fails
// a test is never grown.

#include <algorithm>
#include <utility>

#include "absl/container/btree_map.h"
#include "core/operators/compiler.h"
#include "core/operators/neighbourhood.h"
#include "core/value/compare.h"

namespace graphsub::core {
namespace {

struct WalkSettings {
  enum class Shows : uint8_t { kEnds, kLength, kPaths };
  struct Test {
    size_t edges = 0;
    Expr condition;  // Of a row of so many edges, in the order of the text.
  };

  Shows shows = Shows::kEnds;
  syntax::Hops hops;
  bool reversed = false;
  bool repeats_edges = false;
  bool repeats_vertices = false;
  std::vector<Test> tests;
};

// The input's rows are the distinct sources: their ids, or copies if paths are shown.
class Walking final : public Operator {
 public:
  Walking(const OperatorContext& context, const WalkSettings& settings)
      : Operator(context), settings_(settings), neighbourhood_(this->context()) {}

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    const std::vector<SignedRow> sources = InFixedOrder(inbox.rows[0]);
    for (const auto& [row, count] : sources) {
      if (count < 0 && !row[0].is_null()) Cut(roots_.extract(row[0]).mapped(), output, meter);
    }
    for (const Neighbourhood::Change& change : neighbourhood_.Read(inbox)) {
      neighbourhood_.Apply(change);
      if (change.count < 0) {
        CutAlong(change, output, meter);
      } else {
        GrowAlong(change, output, meter);
      }
      if (meter.exhausted()) return;
    }
    for (const auto& [row, count] : sources) {
      if (count < 0 || row[0].is_null()) continue;
      const PrefixId root =
          Add({.vertex = neighbourhood_.Find(row[0]), .last = {.vertex = row[0]}}, output, meter);
      roots_[row[0]] = root;
      Grow(root, output, meter);
    }
    neighbourhood_.Settle(meter);
  }

  std::optional<size_t> ReplaySize() const override { return prefixes_.limit(); }
  void Replay(const Inbox& /*inputs*/, SignedRows& output, Meter& meter) override {
    for (PrefixId id = 0; id < prefixes_.limit() && !meter.exhausted(); ++id) {
      if (prefixes_[id].vertex != kNoVertex) Emit(id, 1, output, meter);
    }
  }

  std::span<const std::unique_ptr<Instance>> instances() const override {
    return neighbourhood_.instances();
  }

 private:
  using PrefixId = uint32_t;
  static constexpr PrefixId kNoPrefix = ~PrefixId{0};

  struct EdgeLess {
    bool operator()(const Value& a, const Value& b) const { return std::is_lt(Order(a, b)); }
  };
  struct Prefix {
    VertexId vertex = kNoVertex;  // At its end.
    Neighbourhood::Hop last;
    PrefixId parent = kNoPrefix;
    int length = 0;
    VertexId source = vertex;
    absl::btree_map<Value, PrefixId, EdgeLess> children;
  };

  bool GoesOn(const Prefix& prefix) const {
    const bool closed = prefix.length > 0 && prefix.vertex == prefix.source;
    return prefix.length < settings_.hops.max && (settings_.repeats_vertices || !closed);
  }

  PrefixId Add(Prefix prefix, SignedRows& output, Meter& meter) {
    constexpr uint64_t kRowsOfWork = 4;
    SpendRows(meter, kRowsOfWork);
    const PrefixId id = prefixes_.Add(std::move(prefix));
    const Prefix& added = prefixes_[id];
    if (added.parent != kNoPrefix) prefixes_[added.parent].children[added.last.edge] = id;
    if (GoesOn(added)) {
      open_at_[added.vertex].Add(id, 0, pool_);
      neighbourhood_.Hold(added.vertex, meter);
    }
    Emit(id, 1, output, meter);
    return id;
  }

  std::optional<PrefixId> TryHop(PrefixId from, VertexId to, Neighbourhood::Hop hop,
                                 SignedRows& output, Meter& meter) {
    const Prefix& parent = prefixes_[from];
    if (!meter.Spend(4 * (parent.length + 1)) || !Allows(from, to, hop.edge, meter)) {
      return std::nullopt;
    }
    return Add({to, std::move(hop), from, parent.length + 1, parent.source}, output, meter);
  }

  bool Allows(PrefixId from, VertexId to, const Value& edge, Meter& meter) const {
    OwnedRow latest = {edge};  // First.
    for (const Prefix* each = &prefixes_[from]; each->length > 0; each = &prefixes_[each->parent]) {
      if (!settings_.repeats_edges && std::is_eq(Order(each->last.edge, edge))) return false;
      if (!settings_.repeats_vertices && each->vertex == to) return false;
      if (!settings_.tests.empty()) latest.push_back(each->last.edge);
    }
    return std::ranges::all_of(settings_.tests, [&](const WalkSettings::Test& test) {
      if (latest.size() < test.edges) return true;
      OwnedRow window(latest.begin(), latest.begin() + test.edges);
      if (!settings_.reversed) std::ranges::reverse(window);
      return EvaluatorFor({window, 1}, meter).Holds(test.condition);
    });
  }

  // Adds all that continues a new prefix. Paths may be too long for recursion.
  void Grow(PrefixId start, SignedRows& output, Meter& meter) {
    for (std::vector<PrefixId> open = {start}; !open.empty() && !meter.exhausted();) {
      const PrefixId id = open.back();
      open.pop_back();
      if (!GoesOn(prefixes_[id])) continue;
      const VertexId from = prefixes_[id].vertex;
      for (const VertexId to : neighbourhood_.out(from).keys()) {
        for (size_t i = 0; i < neighbourhood_.hops(from, to).size(); ++i) {
          const auto added = TryHop(id, to, neighbourhood_.hops(from, to)[i], output, meter);
          if (added) open.push_back(*added);
        }
      }
    }
  }

  std::vector<PrefixId> OpenAt(VertexId vertex, Meter& meter) const {
    const auto found = open_at_.find(vertex);
    if (found == open_at_.end()) return {};
    meter.Spend(found->second.size());
    return {found->second.keys().begin(), found->second.keys().end()};
  }

  void GrowAlong(const Neighbourhood::Change& change, SignedRows& output, Meter& meter) {
    for (const PrefixId from : OpenAt(change.from, meter)) {
      const std::optional<PrefixId> added = TryHop(from, change.to, change.hop, output, meter);
      if (added) Grow(*added, output, meter);
    }
  }

  void CutAlong(const Neighbourhood::Change& change, SignedRows& output, Meter& meter) {
    // One that an earlier cut has freed has no children.
    for (const PrefixId from : OpenAt(change.from, meter)) {
      const auto child = prefixes_[from].children.extract(change.hop.edge);
      if (!child.empty()) Cut(child.mapped(), output, meter);
    }
  }

  void Cut(PrefixId top, SignedRows& output, Meter& meter) {
    std::vector<PrefixId> all = {top};
    for (size_t i = 0; i < all.size(); ++i) {
      Emit(all[i], -1, output, meter);
      for (const auto& [edge, child] : prefixes_[all[i]].children) all.push_back(child);
    }
    for (const PrefixId id : all) {
      const Prefix& prefix = prefixes_[id];
      if (GoesOn(prefix)) {
        const auto open = open_at_.find(prefix.vertex);
        open->second.RemoveAt(open->second.Find(id), pool_);
        if (open->second.empty()) open_at_.erase(open);
        neighbourhood_.Release(prefix.vertex);
      }
      prefixes_.Remove(id);
    }
  }

  void Emit(PrefixId id, int64_t sign, SignedRows& output, Meter& meter) const {
    const Prefix& prefix = prefixes_[id];
    const bool paths = settings_.shows == WalkSettings::Shows::kPaths;
    if (prefix.length < settings_.hops.min || !SpendRows(meter, paths ? prefix.length + 1 : 1)) {
      return;
    }
    output.AddCell(neighbourhood_.name(prefix.source));
    output.AddCell(neighbourhood_.name(prefix.vertex));
    if (settings_.shows == WalkSettings::Shows::kLength) output.AddCell(Value::Int(prefix.length));
    if (paths) output.AddCell(PathOf(id));
    output.EndRow(sign);
  }

  Value PathOf(PrefixId id) const {
    std::vector<Value> elements;
    for (; id != kNoPrefix; id = prefixes_[id].parent) {
      elements.push_back(prefixes_[id].last.vertex);
      if (prefixes_[id].length > 0) elements.push_back(prefixes_[id].last.edge);
    }
    if (!settings_.reversed) std::ranges::reverse(elements);
    return Value::Path(std::move(elements));
  }

  const WalkSettings& settings_;
  Neighbourhood neighbourhood_;
  BlockPool pool_;
  Slab<Prefix> prefixes_;
  absl::flat_hash_map<Value, PrefixId> roots_;
  absl::flat_hash_map<VertexId, IdMap> open_at_;  // The prefixes that may go on from there.
};

}  // namespace

namespace logical {

std::string Walk::Describe(const Printer& print) const {
  return "walk from each " + Traversal::Describe(print) +
         print.List(" while ", edge_tests, " and ");
}

void Walk::Bind(const Relation& /*self*/, Variables& bound) const {
  bound = {source, target, path};
}

void Walk::Ask(const Relation& /*self*/, size_t /*input*/, Demand& demand) const {
  demand = DemandOnSources(demand, !demand.abridges(path));
}

Rows Walk::Compile(const Relation& self, const Demand& demand, PlanCompiler& compiler) const {
  using enum WalkSettings::Shows;
  const Rows input = compiler.Project(compiler.Input(self, 0, demand), self.DemandOn(0, demand));
  const bool paths = !demand.abridges(path);
  WalkSettings settings{.shows = paths ? kPaths : (demand.has(path) ? kLength : kEnds),
                        .hops = hops,
                        .reversed = reversed,
                        .repeats_edges = repeats_edges,
                        .repeats_vertices = repeats_vertices};
  Lowering draft = compiler.Draft({input});
  Need of_edges = demand.need(path);
  for (const HopTest& test : edge_tests) {
    Demand reads(compiler.table());
    reads.Add(test.condition);
    for (const auto& [edge, need] : reads.needs()) of_edges.Merge(need);
    std::vector<RowColumn> window;
    window.reserve(test.window.size());
    for (const VariableId edge : test.window) window.push_back({.variable = edge});
    draft.Note(window.size());
    draft.set_columns(std::move(window));
    settings.tests.push_back({test.window.size(), draft.Lower(test.condition)});
  }
  DraftHops(*this, of_edges, paths ? std::optional(demand.need(path)) : std::nullopt, draft);
  draft.Note(settings.shows, repeats_vertices);
  std::vector<RowColumn> columns = {{source, true}, {target, true}};
  if (settings.shows != kEnds) columns.push_back({path, !paths});
  return compiler.Add<Walking>("walk", std::move(draft), std::move(columns), std::move(settings));
}

}  // namespace logical
}  // namespace graphsub::core
