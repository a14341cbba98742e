#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "core/expression/expr.h"
#include "core/expression/meter.h"
#include "core/graph/graph.h"
#include "core/graph/ids.h"
#include "core/value/functions.h"
#include "core/value/value.h"

namespace graphsub::core {

// Evaluates expressions against what its fields point to, none of which it owns. Only the fields
// that an expression needs have to be set. What fails on its data gives null.
struct Evaluator {
  Functions* functions = nullptr;
  Meter* meter = nullptr;
  bool count_errors = true;  // Off while retracting, so that a bad row counts once.
  Row constants;
  Row columns;
  Row wanted;
  const std::map<std::string, Value, std::less<>>* parameters = nullptr;
  const Graph* graph = nullptr;
  const VertexId* vertices = nullptr;
  const Edge* edges = nullptr;
  const VertexPatch* patch = nullptr;  // Lies over the labels and properties of any vertex.

  struct Local {
    const Value* value;
    const Local* outer;
  };
  const Local* locals = nullptr;  // Inside a loop.

  // The result refers to `scratch` if it had to be computed, and else to where it is stored.
  const Value& Evaluate(const Expr& expr, Value& scratch) const {
    switch (expr.kind) {
      case Expr::Kind::kVertexId:
        return graph->vertices.name(vertices[expr.index]);
      case Expr::Kind::kConstant:
        return constants[expr.index];
      case Expr::Kind::kColumn:
        return columns[expr.index];
      default:
        return EvaluateOther(expr, scratch);
    }
  }
  Value Evaluate(const Expr& expr) const {
    Value scratch;
    return Evaluate(expr, scratch);
  }

  // For a row: a long string or list counts as work, since every later step reads it.
  Value EvaluateCell(const Expr& expr) const;

  // Whether the result is true, rather than false or null.
  bool Holds(const Expr& expr) const;

 private:
  const Value& EvaluateOther(const Expr& expr, Value& scratch) const;
  Value Call(const Expr& call) const;
  Value Loop(const Expr& loop) const;
  Value Quantify(const Expr& loop, Row items) const;
  Value Apply(Function function, Row arguments) const;
  Value CallLogical(const Expr& call) const;
  Value OrNull(std::optional<Value> result) const;
  Value CopyVertex(const Expr& expr) const;
  Value CopyEdge(const Expr& expr) const;
};

}  // namespace graphsub::core
