// Count without listing. Where rows are only counted, a branch of a pattern that hangs on one
// vertex, and that nothing else reads, matters only by its number of matches at that vertex:
//
//   ()-[:A]->(m)-[:B]->()   becomes   (A edges into m)  x  (B edges out of m)
//
// Each factor is kept as a count for each vertex, so an edge at a hub changes one number. Both
// factors are cut again in turn.
//
// The product also counts the combinations in which both sides use one edge, which Cypher forbids.
// Those are the matches of smaller patterns, with two links merged, and are subtracted.

#include <algorithm>
#include <map>
#include <utility>

#include "core/operators/operations.h"
#include "core/planner/rewrites.h"
#include "core/planner/selectivity.h"

namespace graphsub::core {
namespace {

using logical::Match;

// Each costs a pattern of its own.
constexpr size_t kMostClashes = 8;
// Looking for cuts takes time that grows with a power of this.
constexpr size_t kMostLinks = 16;

// The two vertices, if the condition only says that they differ.
std::optional<VariablePair> AsDifference(const Expression& condition, const GraphPattern& pattern) {
  if (!syntax::IsCall(condition, Function::kNotEqual)) return std::nullopt;
  for (const Expression& side : condition.operands) {
    const std::optional<VariableId> owner = OwnerOf(side);
    if (!syntax::IsId(side) || !owner || std::ranges::count(pattern.vertices, *owner) == 0) {
      return std::nullopt;
    }
  }
  return VariablePair(*OwnerOf(condition.operands[0]), *OwnerOf(condition.operands[1]));
}

struct Cut {
  Variables hinge;   // The vertex that both sides have, if they are connected at all.
  Variables branch;  // Its other vertices and its links.
  // The links, or vertices, on opposite sides that must differ.
  std::vector<VariablePair> clashes;
};

// Looks for the largest branch of a match.
class CutFinder {
 public:
  // `summand` must end up on one side, and rules out clashes.
  CutFinder(const Relation& relation, const Demand& demand, const Expression* summand)
      : match_(*relation.As<Match>()), pinned_(demand.variables()), summed_(summand != nullptr) {
    const GraphPattern& pattern = match_.pattern;
    pinned_.merge(relation.BoundBelow());
    for (const Link& link : pattern.links) ties_.push_back({link.variable, link.left, link.right});
    for (const Expression& condition : match_.conditions) {
      if (const std::optional<VariablePair> pair = AsDifference(condition, pattern)) {
        differences_.push_back(*pair);
      } else {
        ties_.push_back(VariablesOf(condition));
      }
    }
    if (summand != nullptr) ties_.push_back(VariablesOf(*summand));
    Variables read = pinned_;
    for (const Variables& tie : ties_) read.insert(tie.begin(), tie.end());
    for (const NamedPath& path : pattern.paths) {
      if (!read.contains(path.variable)) continue;
      ties_.emplace_back(path.links.begin(), path.links.end()).insert({path.variable, path.first});
    }
    // Taking all of it would only put the same match below an Argument again.
    may_take_all_ = !relation.inputs.empty() && !relation.inputs[0].As<logical::Argument>();
  }

  std::optional<Cut> Run() const {
    std::optional<Cut> best;
    const auto consider = [&](const Variables& hinge) {
      for (const Link& link : match_.pattern.links) {
        std::optional<Cut> cut = CutAt(hinge, link.variable);
        if (cut && (!best || cut->branch.size() > best->branch.size())) best = std::move(cut);
      }
    };
    consider({});
    if (best) return best;
    for (const VariableId vertex : match_.pattern.vertices) consider({vertex});
    return best;
  }

 private:
  std::optional<Cut> CutAt(const Variables& hinge, VariableId start) const {
    Cut cut{hinge, {start}};
    for (size_t size = 0; std::exchange(size, cut.branch.size()) != cut.branch.size();) {
      for (const Variables& tie : ties_) {
        if (Overlap(tie, cut.branch)) cut.branch.insert(tie.begin(), tie.end());
        for (const VariableId vertex : hinge) cut.branch.erase(vertex);
      }
    }
    const std::vector<Link>& links = match_.pattern.links;
    const auto inside = [&](const Link& link) { return cut.branch.contains(link.variable); };
    const auto hangs = [&](const Link& link) {
      return inside(link) && (hinge.empty() || Overlap(hinge, {link.left, link.right}));
    };
    if (Overlap(cut.branch, pinned_) || std::ranges::none_of(links, hangs) ||
        (!may_take_all_ && std::ranges::all_of(links, inside))) {
      return std::nullopt;
    }
    return FindClashes(cut) ? std::optional(std::move(cut)) : std::nullopt;
  }

  // False if there is one that cannot be subtracted.
  bool FindClashes(Cut& cut) const {
    const auto straddles = [&](const VariablePair& pair) {
      return cut.branch.contains(pair.first) != cut.branch.contains(pair.second) &&
             !Overlap(cut.hinge, {pair.first, pair.second});
    };
    for (const VariablePair& pair : match_.pattern.distinct_edges) {
      if (!straddles(pair)) continue;
      if (match_.pattern.FindLink(pair.first)->hops || match_.pattern.FindLink(pair.second)->hops) {
        return false;
      }
      cut.clashes.push_back(pair);
    }
    std::ranges::copy_if(differences_, std::back_inserter(cut.clashes), straddles);
    return cut.clashes.size() <= (summed_ ? 0 : kMostClashes);
  }

  const Match& match_;
  Variables pinned_;
  std::vector<Variables> ties_;  // Each set stays on one side, but for the hinge.
  std::vector<VariablePair> differences_;
  bool summed_;
  bool may_take_all_ = false;
};

std::optional<Cut> FindCut(const Relation& relation, const Demand& demand,
                           const Expression* summand) {
  const auto* match = relation.As<Match>();
  if (match == nullptr || match->pattern.links.size() > kMostLinks || match->pattern.coincidence ||
      !match->pattern.distinct_vertices.empty()) {
    return std::nullopt;
  }
  return CutFinder(relation, demand, summand).Run();
}

// The match without the demand that these must differ.
Match Allowing(Match match, std::span<const VariablePair> clashes) {
  const auto allowed = [&](const std::optional<VariablePair>& pair) {
    return std::ranges::find(clashes, pair) != clashes.end();
  };
  std::erase_if(match.pattern.distinct_edges, allowed);
  std::erase_if(match.conditions, [&](const Expression& condition) {
    return allowed(AsDifference(condition, match.pattern));
  });
  return match;
}

struct Factors {
  Relation core;
  Relation branch;
  bool branch_drives = false;

  // The branch's matches at a hinge count up to `cap`.
  Relation Join(const Cut& cut, int64_t cap) && {
    if (!branch_drives) {
      return MakeRelation(logical::Correlate{.keys = cut.hinge, .cap = cap}, {core, branch});
    }
    if (cap != logical::kNoCap) branch = MakeRelation(logical::Tally{cap}, {branch});
    return MakeRelation(logical::Correlate{.keys = cut.hinge}, {branch, core});
  }
};

Factors FactorsOf(const Relation& relation, const Demand& demand, const Cut& cut) {
  Match core = Allowing(*relation.As<Match>(), cut.clashes);
  Match branch{core.pattern.Part(cut.branch)};
  branch.conditions = Extract(core.conditions, [&](const Expression& condition) {
    return Overlap(VariablesOf(condition), cut.branch);
  });
  Variables kept = core.pattern.variables();
  std::erase_if(kept, [&](VariableId variable) { return cut.branch.contains(variable); });
  core.pattern = core.pattern.Part(kept);

  // Unless both take any vertex, one factor is counted only at those that the other does take.
  const std::vector<Relation> at_hinges = {MakeRelation(logical::Argument{cut.hinge})};
  const bool connected = !cut.hinge.empty();
  if (connected && relation.inputs.empty() &&
      SelectivityOf(branch.conditions) > SelectivityOf(core.conditions)) {
    return {MakeRelation(std::move(core), at_hinges), MakeRelation(std::move(branch)), true};
  }
  const bool seeded = connected && (!relation.inputs.empty() || !core.conditions.empty());
  const bool idle =
      !relation.inputs.empty() && core.conditions.empty() &&
      IsSubset(core.pattern.variables(), Common(cut.hinge, relation.BoundBelow())) &&
      std::ranges::all_of(cut.hinge, [&](VariableId v) { return demand.abridges(v); });
  return {idle ? relation.inputs[0] : MakeRelation(std::move(core), relation.inputs),
          MakeRelation(std::move(branch), seeded ? at_hinges : std::vector<Relation>())};
}

// The combinations in which some clash happens, each under the first that it has.
Relation Clashing(const Relation& relation, const Cut& cut) {
  const Match& whole = *relation.As<Match>();
  std::vector<Relation> terms;
  for (size_t i = 0; i < cut.clashes.size(); ++i) {
    Match term = Allowing(whole, std::span(cut.clashes).subspan(i));
    const Link* first = whole.pattern.FindLink(cut.clashes[i].first);
    const Link* second = whole.pattern.FindLink(cut.clashes[i].second);
    for (const bool opposed : {false, true}) {
      if (opposed && (first == nullptr || (!first->undirected() && !second->undirected()))) break;
      term.pattern.coincidence = {cut.clashes[i], opposed};
      terms.push_back(MakeRelation(term, relation.inputs));
    }
  }
  return terms.size() == 1 ? terms[0] : MakeRelation(logical::Union(), std::move(terms));
}

// So that the match's input is not computed once more for each clash.
Relation BelowArgument(const Relation& relation) {
  const Match& match = *relation.As<Match>();
  Variables read = match.pattern.variables();
  for (const Expression& condition : match.conditions) AddVariables(condition, read);
  const Variables shared = Common(read, relation.BoundBelow());
  Relation inner{relation.operation};
  if (!shared.empty()) inner.inputs = {MakeRelation(logical::Argument{shared})};
  return MakeRelation(logical::Correlate{.keys = shared}, {relation.inputs[0], std::move(inner)});
}

std::optional<Relation> FactorizeSum(const Relation& relation, Demand demand) {
  const Binding& summand = relation.As<logical::Subtotal>()->summand;
  demand.Remove(summand.variable);
  const std::optional<Cut> cut = FindCut(relation.inputs[0], demand, &summand.value);
  if (!cut) return std::nullopt;
  const bool in_branch = Overlap(VariablesOf(summand.value), cut->branch);
  if (!in_branch) demand.Add(summand.value);
  Factors factors = FactorsOf(relation.inputs[0], demand, *cut);
  Relation& summed = in_branch ? factors.branch : factors.core;
  summed = {relation.operation, {summed}};
  return std::move(factors).Join(*cut, logical::kNoCap);
}

}  // namespace

std::optional<Relation> SumBeforeJoin(const Relation& relation, const Demand& demand,
                                      VariableTable& table) {
  if (relation.As<logical::Group>() == nullptr) return std::nullopt;
  logical::Group group = *relation.As<logical::Group>();
  std::optional<Binding> summand;
  for (logical::Aggregation& each : group.aggregations) {
    if (each.arguments.empty()) continue;
    if (each.distinct || (each.function != Aggregate::kSum && each.function != Aggregate::kAvg &&
                          each.function != Aggregate::kCount)) {
      return std::nullopt;
    }
    if (!summand) summand = {table.Add(), each.arguments[0]};
    if (!SameExpression(each.arguments[0], summand->value)) return std::nullopt;
    each.arguments[0] = VariableExpression(summand->variable);
  }
  if (!summand) return std::nullopt;
  Relation summed =
      MakeRelation(std::move(group), {MakeRelation(logical::Subtotal{*summand}, relation.inputs)});
  if (!FactorizeSum(summed.inputs[0], summed.DemandOn(0, demand))) return std::nullopt;
  return summed;
}

std::optional<Relation> Factorize(const Relation& relation, const Demand& demand,
                                  VariableTable& /*table*/) {
  if (relation.As<logical::Subtotal>() != nullptr) return FactorizeSum(relation, demand);
  if (demand.copies() == Copies::kListed) return std::nullopt;
  const std::optional<Cut> cut = FindCut(relation, demand, nullptr);
  if (!cut) return std::nullopt;
  const bool clashes = !cut->clashes.empty();
  if (clashes && !relation.inputs.empty() && !relation.inputs[0].As<logical::Argument>()) {
    return BelowArgument(relation);
  }

  // To tell whether there is any match, it is enough to count one more than can clash.
  const GraphPattern& pattern = relation.As<Match>()->pattern;
  const GraphPattern branch = pattern.Part(cut->branch);
  const auto is_of_links = [&](const VariablePair& pair) { return pattern.FindLink(pair.first); };
  const bool single = branch.links.size() == 1 && branch.vertices.size() == 2 &&
                      !cut->hinge.empty() && std::ranges::all_of(cut->clashes, is_of_links);
  const bool as_set = demand.copies() == Copies::kIgnored;
  const int64_t cap =
      as_set && (!clashes || single) ? std::ssize(cut->clashes) + 1 : logical::kNoCap;
  Relation product = FactorsOf(relation, demand, *cut).Join(*cut, cap);
  if (!clashes) return product;
  return MakeRelation(logical::Tally{as_set ? 1 : logical::kNoCap},
                      {std::move(product), Clashing(relation, *cut)});
}

}  // namespace graphsub::core
