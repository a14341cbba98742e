#include "core/plan/signature.h"

#include <concepts>
#include <cstdint>
#include <optional>
#include <type_traits>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/value/format.h"

namespace graphsub::core {
namespace {

// Writes every sequence after its length, so that no two inputs give the same text.
class Writer {
 public:
  template <typename... Parts>
  void All(const Parts&... parts) {
    (Write(parts), ...);
  }
  std::string Finish() && { return std::move(text_); }

 private:
  template <typename T>
    requires std::integral<T> || std::is_enum_v<T>
  void Write(T number) {
    absl::StrAppend(&text_, static_cast<int64_t>(number), ",");
  }
  template <typename T>
  void Write(const std::vector<T>& items) {
    Write(items.size());
    for (const T& item : items) Write(item);
  }
  template <typename T>
  void Write(const std::optional<T>& item) {
    Write(item.has_value());
    if (item) Write(*item);
  }
  void Write(const std::string& text) { absl::StrAppend(&text_, text.size(), ":", text); }
  void Write(const Value& value) { Write(value.is_null() ? std::string() : FormatValue(value)); }

  void Write(const Expr& expr) {
    All(expr.kind, expr.function, expr.index, expr.value, expr.operands);
    if (expr.reads) All(expr.reads->everything, expr.reads->labels, expr.reads->properties);
  }
  void Write(const Anchor::Equality& equality) { All(equality.name, equality.constant); }
  void Write(const Shape::Vertex& vertex) { All(vertex.distinct_from, vertex.after); }
  void Write(const Shape::VertexDetail& vertex) {
    All(vertex.anchor.kind, vertex.anchor.index, vertex.anchor.labels, vertex.anchor.properties);
  }
  void Write(const Shape::Edge& edge) {
    All(edge.src, edge.dst, edge.undirected, edge.distinct_from);
  }
  void Write(const Shape::Condition& condition) { All(condition.expr); }
  void Write(const Shape& shape) {
    All(shape.vertices, shape.vertex_details, shape.edges, shape.edge_types, shape.filters,
        shape.outputs, shape.selector.has_value(), shape.seed_vertices);
  }
  void Write(const OperatorPlan::ClockBound& bound) { All(bound.comparison, bound.column); }
  void Write(const OperatorPlan::Aggregation& aggregation) {
    All(aggregation.function, aggregation.distinct, aggregation.column);
  }

  std::string text_;
};

}  // namespace

std::string SignatureOf(const OperatorPlan& plan) {
  Writer writer;
  writer.All(plan.kind, plan.width, plan.key_columns, plan.shapes, plan.window, plan.filters,
             plan.outputs, plan.clock_bounds, plan.aggregations);
  return std::move(writer).Finish();
}

}  // namespace graphsub::core
