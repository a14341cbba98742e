#include "core/plan/variable_reads.h"

namespace graphsub::core {
namespace {

using Kind = syntax::Expression::Kind;

// Whether the result depends only on which vertices or edges the operands are.
bool NeedsOnlyIdentity(const syntax::Expression& expression) {
  if (expression.kind == Kind::kAggregate) return expression.aggregate == Aggregate::kCount;
  if (expression.kind != Kind::kCall) return false;
  switch (expression.function) {
    case Function::kEqual:
    case Function::kNotEqual:
    case Function::kIn:
    case Function::kIsNull:
    case Function::kIsNotNull:
    case Function::kType:
    case Function::kSize:
    case Function::kLength:
      return true;
    default:
      return false;
  }
}

bool NeedsLabels(const syntax::Expression& expression) {
  return expression.kind == Kind::kCall &&
         (expression.function == Function::kLabels || expression.function == Function::kHasLabel);
}

void AddProperty(const std::string& name, Reads& reads) {
  if (name != IdName().as_string()) reads.Add(Value::String(name));
}

}  // namespace

VariableReads::VariableReads(const syntax::Query& query)
    : reads_(query.variables.size()), bound_(query.variables.size()) {
  for (std::shared_ptr<Reads>& reads : reads_) reads = std::make_shared<Reads>();
  Visit(query.clauses);
}

void VariableReads::Visit(std::span<const syntax::Clause> clauses) {
  for (const syntax::Clause& clause : clauses) {
    for (const syntax::PathPattern& path : clause.paths) {
      for (const syntax::VertexPattern& vertex : path.vertices) {
        reads_[vertex.variable]->labels |= bound_[vertex.variable] && !vertex.labels.empty();
        VisitInline(vertex.variable, vertex.properties);
      }
      for (const syntax::EdgePattern& edge : path.edges) {
        VisitInline(edge.variable, edge.properties);
      }
    }
    for (const syntax::Item& item : clause.items) {
      bound_[item.variable] = true;
      if (clause.kind == syntax::Clause::Kind::kWith && item.expression.kind == Kind::kVariable) {
        reads_[item.variable] = reads_[item.expression.variable];
      } else {
        Visit(item.expression);
      }
    }
    if (clause.where) Visit(*clause.where);
  }
}

void VariableReads::VisitInline(syntax::VariableId owner,
                                const std::vector<syntax::InlineProperty>& properties) {
  for (const syntax::InlineProperty& property : properties) {
    // Where a variable is first bound, its own conditions are tested on the graph.
    if (bound_[owner]) AddProperty(property.name, *reads_[owner]);
    Visit(property.value);
  }
  bound_[owner] = true;
}

void VariableReads::Visit(const syntax::Expression& expression) {
  if (expression.kind == Kind::kVariable) reads_[expression.variable]->everything = true;
  Visit(expression.subquery);
  for (const syntax::Expression& operand : expression.operands) {
    const bool named = operand.kind == Kind::kVariable;
    if (named && expression.kind == Kind::kProperty) {
      AddProperty(expression.name, *reads_[operand.variable]);
    } else if (named && NeedsLabels(expression)) {
      reads_[operand.variable]->labels = true;
    } else if (!named || !NeedsOnlyIdentity(expression)) {
      Visit(operand);
    }
  }
}

}  // namespace graphsub::core
