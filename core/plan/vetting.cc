#include "core/plan/vetting.h"

#include <algorithm>
#include <span>

#include "absl/strings/str_cat.h"
#include "core/pattern/limits.h"
#include "core/pattern/parse.h"

namespace graphsub::core {
namespace {

// Every combination of lengths has its own copy of the conditions, and every hop of its types.
constexpr size_t kMaxExpandedBytes = 4 * syntax::kMaxPatternBytes;
constexpr size_t kBytesPerType = 32;

class Vetter {
 public:
  Vetter(std::string_view text, const syntax::Query& query)
      : text_(text), query_(query), bytes_(text.size()) {}

  absl::Status Run() && {
    Visit(query_.clauses);
    return std::move(status_);
  }

 private:
  void Visit(std::span<const syntax::Clause> clauses) {
    for (const syntax::Clause& clause : clauses) {
      for (const syntax::PathPattern& path : clause.paths) {
        for (const syntax::EdgePattern& edge : path.edges) Count(edge);
      }
      for (const syntax::Item& item : clause.items) Visit(item.expression);
      if (clause.where) Visit(*clause.where);
    }
  }

  void Count(const syntax::EdgePattern& edge) {
    const syntax::Hops hops = edge.hops.value_or(syntax::Hops());
    combinations_ =
        std::min<size_t>(combinations_ * (hops.max - hops.min + 1), syntax::kMaxLengthCombinations);
    for (const std::string& type : edge.types) bytes_ += hops.max * (type.size() + kBytesPerType);
    if (combinations_ * bytes_ <= kMaxExpandedBytes || !status_.ok()) return;
    status_ =
        ErrorAt(text_, edge.range,
                absl::StrCat("written out for each combination of lengths, the pattern is over "
                             "the limit of ",
                             kMaxExpandedBytes, " bytes of expanded size"));
  }

  bool IsEdgeTime(const syntax::Expression& expression) const {
    using Kind = syntax::Expression::Kind;
    return expression.kind == Kind::kProperty && expression.name == "time" &&
           expression.operands[0].kind == Kind::kVariable &&
           query_.variables[expression.operands[0].variable].kind == syntax::VariableKind::kEdge;
  }

  void Visit(const syntax::Expression& expression) {
    using Kind = syntax::Expression::Kind;
    Visit(expression.subquery);
    for (const syntax::Expression& operand : expression.operands) Visit(operand);
    const Function function = expression.function;
    const bool sum = function == Function::kAdd || function == Function::kSubtract;
    const bool comparison = function >= Function::kEqual && function <= Function::kGreaterOrEqual;
    if (expression.kind != Kind::kCall || (!sum && !comparison) || !status_.ok()) return;
    for (const int side : {0, 1}) {
      const syntax::Expression& time = expression.operands[side];
      const syntax::Expression& other = expression.operands[1 - side];
      if ((!IsEdgeTime(time) && time.kind != Kind::kNow) || other.kind != Kind::kLiteral) continue;
      if (other.literal.is_number() || (!sum && other.literal.type() == Value::Type::kString)) {
        status_ = ErrorAt(text_, other.range,
                          sum ? "a time takes a duration, such as duration('PT60S')"
                              : "a time compares with a time, such as datetime('2026-01-05')");
      }
    }
  }

  std::string_view text_;
  const syntax::Query& query_;
  size_t bytes_;
  size_t combinations_ = 1;
  absl::Status status_;
};

}  // namespace

absl::Status Vet(std::string_view text, const syntax::Query& query) {
  return Vetter(text, query).Run();
}

}  // namespace graphsub::core
