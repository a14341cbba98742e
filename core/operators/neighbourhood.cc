#include "core/operators/neighbourhood.h"

#include <algorithm>
#include <array>

#include "core/plan/shape_builder.h"

namespace graphsub::core {

std::string logical::Traversal::Describe(const Printer& print) const {
  Link whole = hop;
  whole.left = source;
  whole.right = target;
  whole.hops = hops;
  return print(whole) + (path == syntax::kNoVariable ? "" : " as " + print(path)) +
         print.List(" where ", hop_conditions, " AND ");
}

Demand logical::Traversal::DemandOnSources(const Demand& demand, bool for_paths) const {
  Demand sources(demand.table(), Copies::kIgnored);
  sources.Add(source, for_paths ? Need{.whole = true, .reads = demand.need(path).reads} : Need());
  return sources;
}

void DraftHops(const logical::Traversal& traversal, const std::optional<Need>& of_edges,
               const std::optional<Need>& of_vertices, Lowering& draft) {
  const Link& hop = traversal.hop;
  std::vector<WantedColumn> outputs = {{.value = IdExpression(hop.left)},
                                       {.value = IdExpression(hop.right)}};
  if (of_edges) outputs.push_back({.value = VariableExpression(hop.variable), .need = *of_edges});
  if (of_vertices) {
    outputs.push_back({.value = VariableExpression(hop.right), .need = *of_vertices});
  }
  const GraphPattern pattern{.vertices = {hop.left, hop.right}, .links = {hop}};
  BuildShapes({pattern, traversal.hop_conditions, outputs, true, {hop.left}}, draft);
  draft.Note(traversal.hops.min, traversal.hops.max, traversal.repeats_edges, traversal.reversed);
}

VertexId Neighbourhood::Find(const Value& vertex) const {
  if (vertex.is_null()) return kNoVertex;
  const Value& id = vertex.type() == Value::Type::kVertex ? vertex.as_vertex().id : vertex;
  return search_.vertices().Find(id.as_string());
}

Neighbourhood::Change Neighbourhood::ChangeOf(SignedRow match) const {
  const Row row = match.row;
  return {.from = Find(row[0]),
          .to = Find(row[1]),
          .hop = {row.size() > 2 ? row[2] : Value(), row.size() > 3 ? row[3] : Value()},
          .count = match.count};
}

std::vector<Neighbourhood::Change> Neighbourhood::Read(const Inbox& inbox) const {
  std::vector<Change> changes;
  if (inbox.matches == nullptr) return changes;
  SignedRows& matches = *inbox.matches;
  matches.Consolidate();
  changes.reserve(matches.size());
  for (size_t i = 0; i < matches.size(); ++i) changes.push_back(ChangeOf(matches[i]));
  return changes;
}

void Neighbourhood::Apply(const Change& change) {
  const auto& [from, to, hop, count] = change;
  IdMap& out = places_[from].out;
  IdMap& in = places_[to].in;
  for (int64_t i = 0; i < count; ++i) {
    out.Increment(to, pool_);
    in.Increment(from, pool_);
  }
  for (int64_t i = 0; i > count; --i) {
    out.Decrement(to, pool_);
    in.Decrement(from, pool_);
  }
  if (in.empty()) loose_.push_back(to);
  if (hop.edge.is_null()) return;
  auto& hops = hops_[{from, to}];
  if (count > 0) {
    hops.push_back(hop);
    return;
  }
  hops.erase(std::ranges::find(hops, hop));
  if (hops.empty()) hops_.erase({from, to});
}

void Neighbourhood::Hold(VertexId vertex, Meter& meter) {
  Place& place = places_[vertex];
  ++place.holds;
  if (std::exchange(place.explored, true)) return;
  const std::array seed = {ShapeSearch::Seed({vertex}, {.count = 1})};
  search_.ChangeSeeds(seed, &found_, meter);
  for (size_t i = 0; i < found_.size(); ++i) Apply(ChangeOf(found_[i]));
  found_.Clear();
}

void Neighbourhood::Release(VertexId vertex) {
  if (--places_.at(vertex).holds == 0) loose_.push_back(vertex);
}

void Neighbourhood::Settle(Meter& meter) {
  while (!loose_.empty()) {
    const auto entry = places_.find(loose_.back());
    loose_.pop_back();
    if (entry == places_.end() || entry->second.holds > 0) continue;
    if (entry->second.explored) Forget(entry->first, meter);
    if (entry->second.in.empty()) places_.erase(entry);
  }
}

void Neighbourhood::Forget(VertexId vertex, Meter& meter) {
  Place& place = places_.at(vertex);
  place.explored = false;
  for (const VertexId next : place.out.keys()) {
    IdMap& in = places_.at(next).in;
    in.RemoveAt(in.Find(vertex), pool_);
    if (in.empty()) loose_.push_back(next);
    hops_.erase({vertex, next});
  }
  place.out.Clear(pool_);
  const std::array seed = {ShapeSearch::Seed({vertex}, {.count = -1})};
  search_.ChangeSeeds(seed, nullptr, meter);
}

const Neighbourhood::Place& Neighbourhood::PlaceOf(VertexId vertex) const {
  static const Place kNowhere;
  const auto found = places_.find(vertex);
  return found == places_.end() ? kNowhere : found->second;
}

std::span<const Neighbourhood::Hop> Neighbourhood::hops(VertexId from, VertexId to) const {
  const auto found = hops_.find({from, to});
  if (found == hops_.end()) return {};
  return found->second;
}

Value ExtendPath(const Value& path, const Neighbourhood::Hop& hop, bool at_start) {
  std::vector<Value> elements;
  elements.reserve(path.as_list().size() + 2);
  if (at_start) elements.insert(elements.end(), {hop.vertex, hop.edge});
  elements.insert(elements.end(), path.as_list().begin(), path.as_list().end());
  if (!at_start) elements.insert(elements.end(), {hop.edge, hop.vertex});
  return Value::Path(std::move(elements));
}

}  // namespace graphsub::core
