#include "core/pattern/warnings.h"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "core/pattern/error.h"
#include "core/pattern/rewrite.h"
#include "core/pattern/types.h"

namespace graphsub::syntax {
namespace {

using Kind = Expression::Kind;
using Type = Value::Type;

// Values compare only within their family.
struct Family {
  TypeSet types;
  const char* name;
  const char* advice;  // For comparing it with a family further down.
};
constexpr auto kFamilies = std::to_array<Family>({
    {SetOf(Type::kDuration) | SetOf(Type::kPeriod), "a duration",
     "; compare with one such as duration('PT5M'), or read .seconds"},
    {SetOf(Type::kDate), "a date", "; convert with date(x) or datetime(x)"},
    {SetOf(Type::kTime), "a time", "; convert with datetime(x), or read .epochMillis"},
    {SetOf(Type::kString), "text", "; ids are text too, and toInteger(x) converts"},
    {SetOf(Type::kInt) | SetOf(Type::kFloat), "a number", ""},
    {SetOf(Type::kBool), "a boolean", ""},
    {SetOf(Type::kList), "a list", ""},
    {SetOf(Type::kMap), "a map", ""},
    {SetOf(Type::kVertex), "a vertex", ""},
    {SetOf(Type::kEdge), "an edge", ""},
    {SetOf(Type::kPath), "a path", ""},
});

bool HasEdges(const Clause& clause) {
  return std::ranges::any_of(clause.paths,
                             [](const PathPattern& path) { return !path.edges.empty(); });
}

bool ReadsTime(const Expression& expression) {
  return (expression.kind == Kind::kProperty && expression.name == "time") ||
         std::ranges::any_of(expression.operands, ReadsTime);
}

class WarningFinder {
 public:
  WarningFinder(const CheckedQuery& query, std::string_view text) : query_(query), text_(text) {}

  std::vector<std::string> Run() && {
    for (const Clause& clause : query_.clauses) Visit(clause);
    return std::move(warnings_);
  }

 private:
  void Warn(Range range, const std::string& message) {
    constexpr size_t kMaxWarnings = 8;
    if (warnings_.size() == kMaxWarnings) return;
    const std::string full(ErrorAt(text_, range, message).message());
    std::string line = full.substr(0, full.find('\n'));
    if (std::ranges::count(warnings_, line) == 0) warnings_.push_back(std::move(line));
  }

  void Visit(const Clause& clause) {
    ForEachPart(clause, [&](const auto& part) { Visit(part); });
  }

  void Visit(const Expression& expression) {
    for (const Expression& operand : expression.operands) Visit(operand);
    for (const Clause& clause : expression.subquery) Visit(clause);
    if (expression.kind != Kind::kCall) return;
    if (expression.function == Function::kNot) CheckAbsence(expression.operands[0]);
    if (expression.function >= Function::kEqual && expression.function <= Function::kGreaterOrEqual)
      CheckComparison(expression);
    const FunctionInfo& info = InfoOf(expression.function);
    for (size_t i = 0; i < expression.operands.size(); ++i) {
      const Family* family = FamilyOf(expression.operands[i]);
      if (family == nullptr || (family->types & info.parameter(i)) != 0) continue;
      Warn(expression.operands[i].range,
           Quote(info.name) + " does not take " + family->name + " here, and gives null");
    }
  }

  const Family* FamilyOf(const Expression& expression) const {
    const TypeSet types = TypesOf(expression, query_.variables);
    for (const Family& family : kFamilies) {
      if ((types & ~family.types) == 0) return &family;
    }
    return nullptr;
  }

  void CheckComparison(const Expression& comparison) {
    for (const Expression& operand : comparison.operands) {
      const Expression& side = WithoutAsId(operand);
      if (side.kind != Kind::kLiteral) continue;
      if (side.literal.is_null())
        Warn(comparison.range,
             "a comparison with null is never true; write IS NULL or IS NOT NULL");
    }
    const Family* a = FamilyOf(comparison.operands[0]);
    const Family* b = FamilyOf(comparison.operands[1]);
    if (a == nullptr || b == nullptr || a == b) return;
    Warn(comparison.range,
         std::string("this compares ") + a->name + " with " + b->name + ", so it is " +
             (comparison.function == Function::kNotEqual ? "never false" : "never true") +
             std::min(a, b)->advice);
  }

  // A subquery that tests its edges' times has most likely thought of this.
  void CheckAbsence(const Expression& absent) {
    if (absent.kind != Kind::kExists || !query_.window ||
        std::ranges::none_of(query_.clauses, HasEdges) ||
        std::ranges::none_of(absent.subquery, HasEdges))
      return;
    if (std::ranges::any_of(absent.subquery, [](const Clause& clause) {
          return clause.where && ReadsTime(*clause.where);
        }))
      return;
    Warn(
        absent.range,
        "WITHIN also hides the edges that this NOT EXISTS looks for, so a row appears when such an "
        "edge leaves the window before the others; if it has a time, drop WITHIN and compare times "
        "with now()");
  }

  const CheckedQuery& query_;
  std::string_view text_;
  std::vector<std::string> warnings_;
};

}  // namespace

std::vector<std::string> FindWarnings(const CheckedQuery& query, std::string_view text) {
  return WarningFinder(query, text).Run();
}

}  // namespace graphsub::syntax
