#include "core/plan/stream.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/plan/lowering.h"
#include "core/plan/shape_builder.h"
#include "core/plan/signature.h"
#include "core/value/check.h"

namespace graphsub::core {
namespace {

using Kind = Expression::Kind;

const char* NameOf(OperatorPlan::Kind kind) {
  switch (kind) {
    case OperatorPlan::Kind::kUnit:
      return "one empty row";
    case OperatorPlan::Kind::kMatch:
      return "match";
    case OperatorPlan::Kind::kMap:
      return "filter and project";
    case OperatorPlan::Kind::kGate:
      return "wait for the clock";
    case OperatorPlan::Kind::kAggregate:
      return "group";
    case OperatorPlan::Kind::kKeys:
      return "distinct keys";
    case OperatorPlan::Kind::kOptional:
      return "optional join";
    case OperatorPlan::Kind::kExists:
      return "exists";
    case OperatorPlan::Kind::kCount:
      return "count";
    case OperatorPlan::Kind::kShortest:
      return "shortest path";
  }
  return "";
}

std::vector<VariableId> VariablesOf(const std::vector<Definition>& definitions) {
  std::vector<VariableId> variables;
  variables.reserve(definitions.size());
  for (const Definition& definition : definitions) variables.push_back(definition.variable);
  return variables;
}

// The variable whose value or property the expression is, if it is nothing more.
std::optional<VariableId> OwnerOf(const Expression& expression) {
  const Expression& owner =
      expression.kind == Kind::kProperty ? expression.operands[0] : expression;
  if (owner.kind != Kind::kVariable) return std::nullopt;
  return owner.variable;
}

std::optional<OperatorPlan::Route> FindRoute(std::span<const Expression> conditions,
                                             Lowering& lowering) {
  std::optional<OperatorPlan::Route> route;
  for (const Expression& condition : conditions) {
    const std::optional<Comparison> comparison = AsComparison(condition);
    const std::optional<VariableId> owner =
        comparison ? OwnerOf(*comparison->subject) : std::nullopt;
    if (!owner || (route && !Contains(*comparison->constant, Kind::kParameter))) continue;
    const Expression& subject = *comparison->subject;
    route = {.column = *lowering.ColumnOf(*owner),
             .property = subject.kind == Kind::kProperty ? Value::String(subject.name) : Value(),
             .comparison = comparison->function,
             .constant = lowering.Lower(*comparison->constant).index};
  }
  return route;
}

}  // namespace

Draft::Draft(const syntax::Query& query) : reads(query), variables(query.variables) {
  plan.window = query.window;
  plan.parameters = {.parameters = query.parameters, .parameter_uses = query.parameter_uses};
}

VariableId Draft::NewVariable(std::string name) {
  variables.push_back({.name = std::move(name)});
  return static_cast<VariableId>(variables.size()) - 1;
}

void Stream::AddMatch(const syntax::Clause& clause, const Variables& live) {
  std::vector<const syntax::Clause*> together = clauses_;
  together.push_back(&clause);
  if (clauses_.empty() ? source_ != kNoSource : !FitTogether(together)) Keep(live);
  clauses_.push_back(&clause);
  AddInlineConditions(clause, conditions_);
}

Variables Stream::Bound() const {
  Variables bound(columns_.begin(), columns_.end());
  for (const syntax::Clause* clause : clauses_) AddPathVariables(*clause, bound);
  return bound;
}

int Stream::ColumnOf(VariableId variable) const {
  const auto found = std::ranges::find(columns_, variable);
  GRAPHSUB_CHECK(found != columns_.end());
  return static_cast<int>(found - columns_.begin());
}

void Stream::Keep(const Variables& live, std::vector<Definition> extra) {
  std::vector<Definition> definitions;
  const auto keep = [&](VariableId variable) {
    if (live.contains(variable)) definitions.push_back({variable, VariableExpression(variable)});
  };
  std::ranges::for_each(columns_, keep);
  for (const VariableId variable : Bound()) {
    if (std::ranges::find(columns_, variable) == columns_.end()) keep(variable);
  }
  std::ranges::move(extra, std::back_inserter(definitions));
  Project(std::move(definitions));
}

void Stream::Project(std::vector<Definition> definitions) {
  if (clauses_.empty()) {
    ProjectRows(std::move(definitions));
  } else {
    ProjectMatch(std::move(definitions));
  }
}

// Subscriptions that differ in a constant which no root can hold, such as `amount > $limit`,
// would each match on their own. Testing that condition afterwards lets them share one match.
std::optional<size_t> Stream::ChooseSelector() const {
  if (source_ != kNoSource) return std::nullopt;
  // How surely a constant tells subscriptions apart; an anchor wins over a selector of its class.
  constexpr int kParameter = 4;
  constexpr int kAnchor = 3;
  constexpr int kEquality = 2;
  constexpr int kRange = 1;
  int best = 0;
  std::optional<size_t> selector;
  for (size_t i = 0; i < conditions_.size(); ++i) {
    const Expression& condition = conditions_[i];
    std::optional<Comparison> comparison = AsComparison(condition);
    const bool list = condition.kind == Kind::kCall && condition.function == Function::kIn &&
                      condition.operands[0].name == IdName().as_string() &&
                      IsConstant(condition.operands[1]);
    if (list) comparison = {&condition.operands.front(), Function::kEqual, &condition.operands[1]};
    if (!comparison) continue;
    const std::optional<VariableId> owner = OwnerOf(*comparison->subject);
    const bool equality = comparison->function == Function::kEqual;
    const bool anchor =
        equality && owner && draft_->variables[*owner].kind == syntax::VariableKind::kVertex;
    if (list && !anchor) continue;
    const int rank = (Contains(*comparison->constant, Kind::kParameter) ? kParameter : 0) +
                     (anchor     ? kAnchor
                      : equality ? kEquality
                                 : kRange);
    if (rank <= best) continue;
    best = rank;
    selector = anchor ? std::nullopt : std::optional(i);
  }
  return selector;
}

void Stream::ProjectMatch(std::vector<Definition> definitions) {
  const std::optional<size_t> selector = ChooseSelector();
  std::vector<Expression> conditions = std::exchange(conditions_, {});
  const std::vector<VariableId> wanted = VariablesOf(definitions);
  if (selector) {
    const Comparison comparison = *AsComparison(conditions[*selector]);
    definitions.push_back({draft_->NewVariable(""), *comparison.subject});
    conditions_.push_back(CallExpression(comparison.function,
                                         VariableExpression(definitions.back().variable),
                                         *comparison.constant));
    conditions.erase(conditions.begin() + static_cast<ptrdiff_t>(*selector));
  }
  std::vector<Expression> outputs;
  outputs.reserve(definitions.size());
  for (Definition& definition : definitions) outputs.push_back(std::move(definition.value));

  OperatorPlan plan{.kind = OperatorPlan::Kind::kMatch, .window = draft_->plan.window};
  MatchGroup group{.variables = draft_->variables,
                   .clauses = clauses_,
                   .conditions = conditions,
                   .outputs = outputs,
                   .seeded = source_ != kNoSource,
                   .last_output_selects = selector.has_value()};
  Variables named;
  for (const syntax::Clause* clause : clauses_) AddPathVariables(*clause, named);
  for (const VariableId column : columns_) {
    if (named.contains(column) && draft_->variables[column].kind != syntax::VariableKind::kEdge) {
      group.seeds.push_back(column);
      plan.key_columns.push_back(ColumnOf(column));
    }
  }
  Lowering lowering(draft_->reads, columns_, plan.constants);
  plan.shapes = BuildShapes(group, lowering);
  clauses_.clear();
  Append(std::move(plan), VariablesOf(definitions));
  if (selector) Keep(Variables(wanted.begin(), wanted.end()));
}

void Stream::ProjectRows(std::vector<Definition> definitions) {
  if (source_ == kNoSource) Append({.kind = OperatorPlan::Kind::kUnit}, {});
  const auto is_column = [](const Definition& definition, VariableId column) {
    return definition.value.kind == Kind::kVariable && definition.value.variable == column;
  };
  if (conditions_.empty() && std::ranges::equal(definitions, columns_, is_column)) {
    columns_ = VariablesOf(definitions);
    return;
  }
  OperatorPlan plan{.kind = OperatorPlan::Kind::kMap};
  Lowering lowering(draft_->reads, columns_, plan.constants);
  for (const Expression& condition : conditions_) plan.filters.push_back(lowering.Lower(condition));
  for (const Definition& definition : definitions) {
    plan.outputs.push_back(lowering.Lower(definition.value));
  }
  plan.route = FindRoute(conditions_, lowering);
  conditions_.clear();
  Append(std::move(plan), VariablesOf(definitions));
}

void Stream::Append(OperatorPlan plan, std::vector<VariableId> columns) {
  if (source_ != kNoSource) plan.inputs.insert(plan.inputs.begin(), source_);
  source_ = static_cast<int>(draft_->plan.operators.size());
  columns_ = std::move(columns);
  plan.width = columns_.size();
  plan.signature = SignatureOf(plan);

  plan.description = absl::StrCat("#", source_, " ", NameOf(plan.kind));
  if (plan.shapes.size() > 1)
    absl::StrAppend(&plan.description, " ", plan.shapes.size(), " shapes");
  if (!plan.inputs.empty()) {
    absl::StrAppend(&plan.description, " of #", absl::StrJoin(plan.inputs, " and #"));
  }
  const auto name = [&](std::string* text, VariableId column) {
    const std::string& given = draft_->variables[column].name;
    text->append(given.empty() ? "_" : given);
  };
  absl::StrAppend(&plan.description, " -> (", absl::StrJoin(columns_, ", ", name), ")");
  draft_->plan.operators.push_back(std::move(plan));
}

}  // namespace graphsub::core
