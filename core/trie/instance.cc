#include "core/trie/instance.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "core/trie/cover.h"
#include "core/trie/vertex_headings.h"

namespace graphsub::core {
namespace {

// A review costs about a quarter of this. The interval doubles, so reviews never add up to much.
constexpr uint64_t kFirstReviewSteps = 2048;

}  // namespace

Instance::Instance(const Shape& shape, Row constants, SeedTable* seeds, MatchBuffer& buffer,
                   Forest& forest, uint64_t serial)
    : vertices_(shape.vertices.size()),
      buffer_(buffer),
      shape_(shape),
      checked_(shape.filtered),
      keyed_(shape.keyed),
      constants_(constants),
      seeds_(seeds),
      review_at_(kFirstReviewSteps),
      has_lookups_(!shape.lookups.empty()),
      forest_(forest),
      serial_(serial) {
  edges_.reserve(shape.edges.size());
  headings_.reserve(shape.edges.size());
  for (const int edge : Bits(shape.whole.edges)) {
    const Headings& headings = headings_.emplace_back(HoldHeadings(edge));
    edges_.push_back(
        {shape.edges[edge], headings.size() == 1 ? headings.front() : kSeveralHeadings});
    if (shape.edges[edge].src == shape.edges[edge].dst) loops_ |= Bit(edge);
  }
  for (const int index : Bits(shape.whole.vertices & ~kSeedBit)) {
    const Shape::Vertex& rules = shape.vertices[index];
    if (rules.edges == 0 || (rules.distinct_from | rules.after | rules.before) != 0) {
      checked_.vertices |= Bit(index);
    }
    const Anchor& anchor = shape.vertex_details[index].anchor;
    if (anchor.kind == Anchor::Kind::kNone) continue;
    Vertex& vertex = vertices_[index];
    vertex.root = anchor.kind == Anchor::Kind::kSeed ? &seeds->root(anchor.index)
                                                     : &forest.roots.Hold(anchor, constants);
    if (anchor.kind != Anchor::Kind::kId || vertex.root->view.empty()) continue;
    vertex.constant = vertex.root->view.keys().front();
    fixed_ |= Bit(index);
  }
  MoveToPart();
  if (shape.has_lone_vertex()) ++forest.instances_of_lone_vertices;
  for (const Shape::Lookup& lookup : shape.lookups) {
    if (lookup.name != IdName()) forest.graph.terms.Acquire(lookup.name);
  }
}

Instance::~Instance() {
  RemoveWatches(tickets_);
  ReleasePaths();
  for (size_t i = 0; i < vertices_.size(); ++i) {
    if (vertices_[i].root != nullptr &&
        shape_.vertex_details[i].anchor.kind != Anchor::Kind::kSeed) {
      forest_.roots.Release(*vertices_[i].root);
    }
  }
  for (const Shape::Lookup& lookup : shape_.lookups) {
    if (lookup.name != IdName()) forest_.graph.terms.Release(lookup.name);
  }
  for (const HeldIndex& held : edge_indexes_) {
    forest_.graph.indexes.Release(held.name, forest_.window.horizon());
  }
  if (shape_.has_lone_vertex()) --forest_.instances_of_lone_vertices;
}

Headings Instance::HoldHeadings(int edge) {
  Headings headings;
  const auto add = [&](TypeId type) {
    headings.push_back(MakeHeading(type, false));
    if (shape_.edges[edge].undirected) headings.push_back(MakeHeading(type, true));
  };
  for (const std::string& name : shape_.edge_types[edge]) {
    add(types_.emplace_back(forest_.graph.types, name).type());
  }
  if (headings.empty()) add(kAnyType);
  std::ranges::sort(headings);
  return headings;
}

EdgeIndex& Instance::EdgeIndexBy(IndexKeys keys) const {
  if (keys == IndexKeys()) return forest_.window.by_time();
  const auto held = std::ranges::find(edge_indexes_, keys, &HeldIndex::keys);
  if (held != edge_indexes_.end()) return *held->index;
  const KeyReader reader(shape_, keys, constants_, forest_.graph, forest_.functions);
  Value name = reader.Name();
  EdgeIndex& index = forest_.graph.indexes.Hold(name, forest_.window.horizon(),
                                                [&] { return EdgeIndex::KeyFunction(reader); });
  edge_indexes_.push_back({keys, std::move(name), &index});
  return index;
}

size_t Instance::SeedIndexBy(IndexKeys keys) const {
  for (const auto& [known, index] : seed_indexes_) {
    if (known == keys) return index;
  }
  KeyReader reader(shape_, keys, constants_, forest_.graph, forest_.functions);
  return seed_indexes_.emplace_back(keys, seeds_->AddIndex(std::move(reader))).second;
}

void Instance::PrefetchShape() const {
  const auto load = [](const auto& items) { PrefetchItems(items.data(), items.size()); };
  PrefetchItems(&shape_, 1);
  load(headings_);
  load(tickets_);
  for (const Vertex& vertex : vertices_) {
    if (vertex.root != nullptr) PrefetchLine(vertex.root);
  }
  load(shape_.guards);
  load(shape_.vertices);
  load(shape_.edges);
  load(shape_.vertex_details);
}

Headings Instance::HeadingsFrom(int edge, bool from_src) const {
  Headings headings = headings_[edge];
  if (from_src || shape_.edges[edge].undirected) return headings;
  for (Heading& heading : headings) heading = Reverse(heading);
  return headings;
}

void Instance::PassGuard() {
  // The old guard's views prune by edges that the new one does not wait for.
  ReleasePaths();
  ++guard_;
  MoveToPart();
}

void Instance::MoveToPart() {
  asleep_ = guard_ < shape_.guards.size();
  part_ = asleep_ ? shape_.guards[guard_] : shape_.whole;
  for (const int vertex : Bits(part_.vertices & ~kSeedBit)) {
    vertices_[vertex].edges = shape_.vertices[vertex].edges & part_.edges;
  }
}

// Leaves out the `known` edges. Of several constant neighbours it takes the one that fewest have.
Precheck Instance::PrecheckAt(int vertex, Mask known) const {
  Precheck precheck;
  uint32_t fewest = ~uint32_t{0};
  for (const int index : Bits(vertices_[vertex].edges & ~known)) {
    const Edge& edge = edges_[index];
    if (edge.only_heading == kSeveralHeadings || TypeOf(edge.only_heading) == kAnyType) continue;
    const Heading heading = vertex == edge.src ? edge.only_heading : Reverse(edge.only_heading);
    precheck.headings |= ListTable::MaskOf(heading);
    const VertexId neighbour = vertices_[edge.OtherEnd(vertex)].constant;
    if (neighbour == kNoVertex || Has(fixed_, vertex)) continue;
    const IdMap* list = forest_.graph.adjacency.lists().Find(neighbour, Reverse(heading));
    const uint32_t others = list == nullptr ? 0 : list->size();
    if (others >= fewest) continue;
    fewest = others;
    precheck.heading = heading;
    precheck.neighbour = neighbour;
  }
  return precheck;
}

void Instance::Index() {
  const Cover cover(*this, part_);
  Trie& trie = forest_.trie;
  ReleasePaths();  // The old watches keep their nodes until the new ones are in place.
  const auto node_of = [&](const auto& self, int vertex) -> Node& {
    Vertex& state = vertices_[vertex];
    const int edge = cover.edge_to(vertex);
    if (edge == Cover::kNoEdge) return state.root != nullptr ? *state.root : trie.everything();
    if (state.path == nullptr) {
      const int parent = shape_.edges[edge].OtherEnd(vertex);
      state.path =
          &trie.HoldChild(self(self, parent), HeadingsFrom(edge, parent == shape_.edges[edge].src));
    }
    return *state.path;
  };

  struct Wanted {
    Node* node;
    Heading heading;
    Watch watch;
  };
  absl::InlinedVector<Wanted, 16> wanted;
  for (const int edge : Bits(part_.edges)) {
    const int from = cover.watched_end(edge);
    const int to = edges_[edge].OtherEnd(from);
    const Mask path_edge = cover.edge_to(from) == Cover::kNoEdge ? 0 : Bit(cover.edge_to(from));
    const Watch watch{.far = vertices_[to].constant,
                      .element = static_cast<uint8_t>(edge),
                      .from_src = from == edges_[edge].src,
                      .at_from = PrecheckAt(from, Bit(edge) | path_edge),
                      .at_to = PrecheckAt(to, Bit(edge)),
                      .instance = this};
    for (const Heading heading : HeadingsFrom(edge, watch.from_src)) {
      wanted.push_back({&node_of(node_of, from), heading, watch});
    }
  }
  for (const int vertex : Bits(part_.vertices & ~kSeedBit)) {
    const Watch watch{.element = static_cast<uint8_t>(vertex), .instance = this};
    VertexHeadings::ForEachRead(
        shape_.vertex_details[vertex].reads, shape_.vertices[vertex].edges == 0,
        [&](Heading heading) { wanted.push_back({&node_of(node_of, vertex), heading, watch}); });
  }
  // A join must start somewhere in each piece of a disconnected shape, without scanning the graph.
  for (const int vertex : Bits(shape_.connected() ? 0 : part_.vertices & ~kSeedBit)) {
    Vertex& state = vertices_[vertex];
    const Mask edges = shape_.vertices[vertex].edges & part_.edges;
    if (state.root != nullptr || edges == 0 || cover.edge_to(vertex) != Cover::kNoEdge) continue;
    const int edge = std::countr_zero(edges);
    state.path =
        &trie.HoldChild(trie.everything(), HeadingsFrom(edge, vertex == shape_.edges[edge].dst));
  }

  // The trie writes to the old tickets until their watches are gone.
  std::vector<Ticket> old = std::exchange(tickets_, std::vector<Ticket>(wanted.size()));
  for (size_t i = 0; i < wanted.size(); ++i) {
    wanted[i].watch.position = &tickets_[i].position;
    tickets_[i].arc = trie.AddWatch(*wanted[i].node, wanted[i].heading, wanted[i].watch);
  }
  RemoveWatches(old);
  if (work_ >= review_at_) review_at_ *= 2;
  work_ = 0;
}

void Instance::ReleasePaths() {
  for (Vertex& vertex : vertices_) {
    if (vertex.path != nullptr) forest_.trie.Release(*std::exchange(vertex.path, nullptr));
  }
}

void Instance::RemoveWatches(const std::vector<Ticket>& tickets) {
  for (const Ticket& ticket : tickets) forest_.trie.RemoveWatch(ticket.arc, ticket.position);
}

}  // namespace graphsub::core
