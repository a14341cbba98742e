#pragma once

// Where a complete match becomes a row. Most cells are ids of vertices, which need no evaluating.

#include <cstdint>

#include "core/expression/evaluator.h"
#include "core/expression/rows.h"
#include "core/trie/instance.h"

namespace graphsub::core {

// What writing one row of the shape costs, beyond its expressions.
inline uint64_t StepsToWrite(const Shape& shape) {
  constexpr uint64_t kRowSteps = 4;
  constexpr uint64_t kCellSteps = 6;
  return kRowSteps + (kCellSteps * shape.outputs.size());
}

// Appends the row of the match that the evaluator holds, unless a load has yet to reach it.
inline void WriteMatch(const Instance& instance, const Evaluator& match, int64_t count,
                       SignedRows& output) {
  if (const auto [vertex, cursor] = instance.loaded(); match.vertices[vertex] >= cursor) return;
  const Shape& shape = instance.shape();
  const VertexTable& table = match.graph->vertices;
  if (!shape.id_outputs.empty()) {
    for (const uint8_t vertex : shape.id_outputs)
      output.AddCell(table.name(match.vertices[vertex]));
  } else {
    for (const Expr& expr : shape.outputs) {
      if (expr.kind == Expr::Kind::kVertexId) {
        output.AddCell(table.name(match.vertices[expr.index]));
      } else {
        output.AddCell(match.EvaluateCell(expr));
      }
    }
  }
  output.EndRow(count);
}

}  // namespace graphsub::core
