#pragma once

// Expressions with every name resolved to a position. Plain data, shared between threads.

#include <cstdint>
#include <memory>
#include <vector>

#include "core/value/functions.h"
#include "core/value/value.h"

namespace graphsub::core {

// The parts of a vertex or an edge that a pattern looks at, beyond its identity. Changes to other
// parts cost the pattern nothing, and rows do not carry them.
struct Reads {
  bool everything = false;
  bool labels = false;
  std::vector<Value> properties;  // Names. An edge's time counts as the property `time`.

  bool empty() const { return !everything && !labels && properties.empty(); }
  bool Covers(const Value& property) const;
  void Add(const Value& property);
  void Merge(const Reads& other);
};

const Value& IdName();
const Value& TimeName();

struct Expr {
  enum class Kind : uint8_t {
    kLiteral,    // `value`
    kParameter,  // Named `value`. Only inside a constant.
    kConstant,   // The operator's constant number `index`.
    kWanted,     // The least (`index` 0) or the greatest (1) value of a selector that is wanted.
    kColumn,     // The input row's cell number `index`.
    kCall,       // `function` of the operands.
    kProperty,   // Named `value`, of the operand.
    kPath,       // Of the operands.
    kLocal,      // A loop variable; `index` 0 is the one that was declared last.
    // Loops over the list operands[0], which declare a variable for its item.
    kComprehension,  // [2] of the items for which [1] holds.
    kAll,            // Whether [1] holds for all of the items, and likewise the next three.
    kAny,
    kNone,
    kSingle,
    kReduce,  // From [1], by [2], which sees the result so far as 1 and the item as 0.
    // These read the graph, at the vertex or edge number `index` of a match.
    kVertex,  // A copy of what `reads` covers.
    kVertexId,
    kVertexLabels,
    kVertexHasLabel,  // `value`
    kVertexProperty,  // Named `value`.
    kEdge,            // A copy of what `reads` covers.
    kEdgeId,
    kEdgeTime,
    kEdgeType,
    kEdgeProperty,  // Named `value`.
  };

  Kind kind = Kind::kLiteral;
  Function function = Function::kList;
  int index = 0;
  std::vector<Expr> operands;
  Value value;
  std::shared_ptr<const Reads> reads;

  bool is_call(Function called) const { return kind == Kind::kCall && function == called; }
  bool is_comparison() const {
    return kind == Kind::kCall && function >= Function::kEqual &&
           function <= Function::kGreaterOrEqual;
  }
  bool reads_vertex() const { return kind >= Kind::kVertex && kind < Kind::kEdge; }
  bool reads_edge() const { return kind >= Kind::kEdge; }
};

// Whether the two are written alike. Of a copy, it does not compare what is read.
bool SameExpr(const Expr& a, const Expr& b);

Expr MakeCall(Function function, Expr first, Expr second);

// Calls visit(const Expr&) for `expr` and everything in it.
template <typename Visit>
void ForEachPart(const Expr& expr, Visit&& visit) {
  visit(expr);
  for (const Expr& operand : expr.operands) ForEachPart(operand, visit);
}

}  // namespace graphsub::core
