#include "core/plan/bounds.h"

#include <algorithm>
#include <iterator>
#include <optional>
#include <utility>
#include <vector>

#include "core/plan/shape_analysis.h"
#include "core/plan/solving.h"

namespace graphsub::core {
namespace {

using Bound = Shape::Bound;
using Move = Bound::Move;
using Sense = Bound::Relation;

// These bound the work of planning. What goes beyond them is still tested as a filter.
constexpr size_t kMostKeys = 64;
constexpr size_t kMostComparisons = 256;
constexpr size_t kMostChainedKeys = 16;

// A part of a filter that AND, OR and NOT do not take apart.
struct Leaf {
  const Expr* expr;
  Sense relation;  // Of its left side to its right in every match, as far as that is known.
  bool negated;    // Then NaN passes it, which so must not stand in a chain.
  std::vector<int> bounds;
};

// `lesser <= greater`, once `moves` are applied to `greater`. They only add and subtract constants.
struct Tie {
  int lesser;
  int greater;
  std::vector<Move> moves;
};

Sense Mirror(Sense relation) {
  if (relation == Sense::kAtMost) return Sense::kAtLeast;
  return relation == Sense::kAtLeast ? Sense::kAtMost : relation;
}

Sense RelationOf(Function comparison, bool negated) {
  if (comparison == (negated ? Function::kNotEqual : Function::kEqual)) return Sense::kEqual;
  if (comparison == Function::kEqual || comparison == Function::kNotEqual) return Sense::kAny;
  const bool less = comparison == Function::kLess || comparison == Function::kLessOrEqual;
  return less != negated ? Sense::kAtMost : Sense::kAtLeast;
}

void CollectLeaves(const Expr& expr, bool required, bool negated, std::vector<Leaf>& leaves) {
  if (expr.is_call(Function::kNot)) {
    CollectLeaves(expr.operands[0], required, !negated, leaves);
  } else if (expr.is_call(Function::kAnd) || expr.is_call(Function::kOr)) {
    const bool each = required && expr.is_call(Function::kAnd) != negated;
    for (const Expr& operand : expr.operands) CollectLeaves(operand, each, negated, leaves);
  } else {
    const bool known = required && expr.is_comparison();
    leaves.push_back({&expr, known ? RelationOf(expr.function, negated) : Sense::kAny, negated});
  }
}

// Calls visit(const Expr&, bool positive) for each term of a sum.
template <typename Visit>
void ForEachSummand(const Expr& expr, bool positive, Visit&& visit) {
  if (expr.is_call(Function::kAdd) || expr.is_call(Function::kSubtract)) {
    ForEachSummand(expr.operands[0], positive, visit);
    ForEachSummand(expr.operands[1], positive == expr.is_call(Function::kAdd), visit);
  } else if (IsTimeBetween(expr)) {
    visit(expr.operands[0], !positive);
    visit(expr.operands[1], positive);
  } else {
    visit(expr, positive);
  }
}

class BoundFinder {
 public:
  explicit BoundFinder(Shape& shape) : shape_(shape) {}

  void Find() {
    for (const Shape::Condition& filter : shape_.filters) {
      CollectLeaves(filter.expr, true, false, leaves_);
    }
    if (leaves_.size() > kMostComparisons) return;
    for (Leaf& leaf : leaves_) {
      if (!leaf.expr->is_comparison()) continue;
      const Expr& left = leaf.expr->operands[0];
      const Expr& right = leaf.expr->operands[1];
      Solve(leaf, left, leaf.relation, right);
      Solve(leaf, right, Mirror(leaf.relation), left);
      if (leaf.relation == Sense::kAny || leaf.negated) continue;
      if (leaf.relation != Sense::kAtLeast) AddOrdered(left, right);
      if (leaf.relation != Sense::kAtMost) AddOrdered(right, left);
    }
    ChainLinks(0);
    if (shape_.selector) {
      AddWanted(shape_.selector->expr, Sense::kAtLeast);
      AddWanted(shape_.selector->expr, Sense::kAtMost);
    }
    FindThresholds();
    std::ranges::stable_sort(shape_.equalities, {}, &Shape::Equality::key);
  }

 private:
  std::optional<int> KeyFor(const Expr& expr, int element) {
    std::vector<Shape::Key>& keys = shape_.keys;
    const auto found =
        std::ranges::find_if(keys, [&](const Shape::Key& key) { return SameExpr(key.expr, expr); });
    if (found != keys.end()) return static_cast<int>(found - keys.begin());
    if (keys.size() == kMostKeys) return std::nullopt;
    keys.push_back({element, expr});
    return static_cast<int>(keys.size()) - 1;
  }

  void AddBound(Bound bound) {
    const auto need = [&](const Expr& expr) {
      const Part needs = NeedsOf(expr);
      bound.needs = {bound.needs.vertices | needs.vertices, bound.needs.edges | needs.edges};
    };
    need(bound.start);
    for (const Move& move : bound.moves) need(move.operand);
    for (const Bound::Term& term : bound.terms) std::ranges::for_each(term.factors, need);
    bound.needs = WithEnds(bound.needs, shape_);
    if (bound.relation != Sense::kAny) shape_.keyed |= Bit(shape_.keys[bound.key].element);
    shape_.bounds.push_back(std::move(bound));
  }

  // Often only one end of the wanted range exists, so the chains through each are found apart.
  void AddWanted(const Expr& selector, Sense relation) {
    const bool greatest = relation == Sense::kAtMost;
    const Expr end{.kind = Expr::Kind::kWanted, .index = greatest ? 1 : 0};
    Leaf unread{};
    Solve(unread, selector, relation, end);
    const size_t known = links_.size();
    AddOrdered(greatest ? selector : end, greatest ? end : selector);
    if (links_.size() > known) ChainLinks(known);
    links_.resize(known);
  }

  // Solves `side relation other` for each element that only `side` reads.
  void Solve(Leaf& leaf, const Expr& side, Sense relation, const Expr& other) {
    for (const int element : Bits(ElementsReadBy(side) & ~ElementsReadBy(other))) {
      Bound bound{.relation = relation, .start = other};
      if (relation == Sense::kEqual && IsKeyOf(side, element)) {
        bound.relation = Sense::kAny;  // The equality serves joins better.
        if (const std::optional<int> key = KeyFor(side, element)) {
          shape_.equalities.push_back({*key, {WithEnds(NeedsOf(other), shape_), other}});
          shape_.keyed |= Bit(element);
        }
      }
      const Expr& inner = *Unwrap(side, element, bound.moves);
      const std::optional<int> key =
          IsKeyOf(inner, element) ? KeyFor(inner, element) : std::nullopt;
      if (!key) continue;
      bound.key = *key;
      // duration.between also turns where it reaches a month.
      if (!IsTimeBetween(side)) leaf.bounds.push_back(static_cast<int>(shape_.bounds.size()));
      AddBound(std::move(bound));
    }
  }

  // For `lesser <= greater`, which for abs() is two such comparisons.
  void AddOrdered(const Expr& lesser, const Expr& greater) {
    const bool folded = lesser.is_call(Function::kAbs);
    const Expr& inner = folded ? lesser.operands[0] : lesser;
    for (int sign = 1; sign >= (folded ? -1 : 1); sign -= 2) {
      AddLink(inner, sign > 0, greater);
      for (const int element : Bits(ElementsReadBy(lesser) & ElementsReadBy(greater))) {
        AddSum(inner, sign > 0, greater, element);
      }
    }
  }

  // For an element on both sides, as in `x.n - y.n <= 0.1 * x.n`.
  void AddSum(const Expr& lesser, bool lesser_positive, const Expr& greater, int element) {
    Bound bound{.relation = Sense::kAtMost};
    const Expr* expr = nullptr;
    if (!Expand(lesser, !lesser_positive, element, expr, bound.terms) ||
        !Expand(greater, true, element, expr, bound.terms)) {
      return;
    }
    if (const std::optional<int> key = KeyFor(*expr, element)) {
      bound.key = *key;
      AddBound(std::move(bound));
    }
  }

  void AddLink(const Expr& lesser, bool lesser_positive, const Expr& greater) {
    Tie link{-1, -1};
    bool fits = true;
    // The terms of `greater - lesser`, which is not negative.
    const auto take = [&](const Expr& term, bool positive) {
      if (term.kind == Expr::Kind::kConstant || term.kind == Expr::Kind::kWanted) {
        link.moves.push_back({positive ? Move::Op::kAdd : Move::Op::kSubtract, term});
        return;
      }
      const Mask elements = ElementsReadBy(term);
      const int element = std::countr_zero(elements);
      int& end = positive ? link.greater : link.lesser;
      fits = fits && end < 0 && elements != 0 && IsKeyOf(term, element);
      if (fits) end = KeyFor(term, element).value_or(-1);
      fits = fits && end >= 0;
    };
    ForEachSummand(greater, true, take);
    ForEachSummand(lesser, !lesser_positive, take);
    if (fits && link.lesser >= 0 && link.greater >= 0) links_.push_back(std::move(link));
  }

  // Follows the links up from each key, breadth first. Keeps the chains with a link from
  // `first_new` on.
  void ChainLinks(size_t first_new) {
    Mask linked = 0;
    for (const Tie& link : links_) linked |= Bit(link.lesser) | Bit(link.greater);
    if (std::cmp_greater(std::popcount(linked), kMostChainedKeys)) return;
    for (const int first : Bits(linked)) {
      std::vector<Tie> chains = {{first, first}};
      Mask reached = Bit(first);
      Mask by_new_link = 0;
      for (size_t next = 0; next < chains.size(); ++next) {
        for (size_t i = 0; i < links_.size(); ++i) {
          const Tie& link = links_[i];
          if (link.lesser != chains[next].greater || Has(reached, link.greater)) continue;
          reached |= Bit(link.greater);
          Tie chain{first, link.greater, link.moves};
          std::ranges::copy(chains[next].moves, std::back_inserter(chain.moves));
          if (i >= first_new || Has(by_new_link, link.lesser)) by_new_link |= Bit(link.greater);
          if (next > 0 && Has(by_new_link, link.greater)) AddChain(chain);
          chains.push_back(std::move(chain));
        }
      }
    }
  }

  void AddChain(Tie chain) {
    const Shape::Key& lesser = shape_.keys[chain.lesser];
    const Shape::Key& greater = shape_.keys[chain.greater];
    if (lesser.element == greater.element) return;
    AddBound({chain.lesser, Sense::kAtMost, greater.expr, chain.moves});
    for (Move& move : chain.moves) {
      move.op = move.op == Move::Op::kAdd ? Move::Op::kSubtract : Move::Op::kAdd;
    }
    AddBound({chain.greater, Sense::kAtLeast, lesser.expr, std::move(chain.moves)});
  }

  void FindThresholds() {
    std::vector<const Expr*> inputs;
    for (const Leaf& leaf : leaves_) {
      ForEachPart(*leaf.expr, [&](const Expr& part) {
        if (part.kind != Expr::Kind::kColumn && part.kind != Expr::Kind::kVertexProperty) return;
        const auto same = [&](const Expr* input) { return SameExpr(*input, part); };
        if (inputs.size() < kMostKeys && std::ranges::none_of(inputs, same))
          inputs.push_back(&part);
      });
    }
    for (const Expr* input : inputs) {
      if (std::optional<Shape::Threshold> threshold = ThresholdOf(*input)) {
        shape_.thresholds.push_back(*std::move(threshold));
      }
    }
  }

  std::optional<Shape::Threshold> ThresholdOf(const Expr& input) const {
    const bool column = input.kind == Expr::Kind::kColumn;
    Part known{.vertices = column ? kSeedBit : Bit(input.index)};
    if (column) {
      for (const int vertex : shape_.seed_vertices) known.vertices |= Bit(vertex);
    } else {
      const Anchor& anchor = shape_.vertex_details[input.index].anchor;
      if (std::ranges::count(anchor.properties, input.value, &Anchor::Equality::name) > 0)
        return {};
    }
    bool copied = false;
    const auto reads_input = [&](const Expr& expr) {
      bool reads = false;
      ForEachPart(expr, [&](const Expr& part) {
        reads |= SameExpr(part, input);
        copied |= !column && part.kind == Expr::Kind::kVertex && part.index == input.index &&
                  part.reads->Covers(input.value);
      });
      return reads;
    };
    if (std::ranges::any_of(shape_.outputs, reads_input)) return std::nullopt;

    Shape::Threshold threshold{.input = input};
    for (const Leaf& leaf : leaves_) {
      if (!reads_input(*leaf.expr)) continue;
      if (known.Contains(NeedsOf(*leaf.expr))) {
        threshold.switches.push_back(*leaf.expr);
        continue;
      }
      const auto usable = std::ranges::find_if(leaf.bounds, [&](int index) {
        const Bound& bound = shape_.bounds[index];
        return shape_.keys[bound.key].element != kSeedElement && known.Contains(bound.needs);
      });
      if (usable == leaf.bounds.end()) return std::nullopt;
      threshold.bounds.push_back(*usable);
    }
    if (copied) return std::nullopt;
    return threshold;
  }

  Shape& shape_;
  std::vector<Leaf> leaves_;
  std::vector<Tie> links_;
};

}  // namespace

void FindBounds(Shape& shape) { BoundFinder(shape).Find(); }

}  // namespace graphsub::core
