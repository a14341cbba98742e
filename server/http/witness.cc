#include "server/http/witness.h"

#include <algorithm>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "core/pattern/lexer.h"
#include "core/pattern/parse.h"

namespace graphsub::server {
namespace {

using syntax::Clause;
using syntax::Expression;
using syntax::VariableId;
using syntax::VariableKind;

std::string Backticked(const std::string& name) {
  return "`" + absl::StrReplaceAll(name, {{"`", "``"}}) + "`";
}

bool IsMatch(const Clause& clause) {
  return clause.kind == Clause::Kind::kMatch || clause.kind == Clause::Kind::kOptionalMatch;
}

class Rewriter {
 public:
  Rewriter(const std::string& text, const syntax::CheckedQuery& query)
      : text_(text), query_(query) {
    for (const Clause& clause : query.clauses) {
      if (!IsMatch(clause)) break;
      matches_end_ = clause.range.end;
      for (const syntax::PathPattern& path : clause.paths) NameElements(path);
    }
    for (const Clause& clause : query.clauses) {
      for (const syntax::Item& item : clause.items) definitions_[item.variable] = &item.expression;
    }
  }

  // Keeps only the matches for which `column` is `value`, if that can be said of single matches.
  void Narrow(const Expression& column, const std::string& value) {
    const Expression& source = Resolve(column);
    const bool is_property = source.kind == Expression::Kind::kProperty;
    const Expression& owner = is_property ? Resolve(source.operands[0]) : source;
    if (owner.kind != Expression::Kind::kVariable || !names_.contains(owner.variable)) {
      if (source.kind == Expression::Kind::kCall && ReadsOnlyElements(source)) {
        const std::string written(text_, source.range.begin, source.range.end - source.range.begin);
        conditions_.push_back(absl::StrCat("(", written, ") = ", value));
      }
      return;
    }
    const std::string& name = names_[owner.variable];
    const VariableKind kind = query_.variables[owner.variable].kind;
    if (kind == VariableKind::kVertex && (!is_property || source.name == "id")) {
      absl::StrAppend(&anchors_, "MATCH (", name, " {id: ", value, "})\n");
    } else if (is_property) {
      conditions_.push_back(absl::StrCat(name, ".", Backticked(source.name), " = ", value));
    } else if (kind == VariableKind::kEdge) {
      for (const VariableId end : ends_[owner.variable]) {
        conditions_.push_back(absl::StrCat(names_[end], ".id IN ", value));
      }
    }
  }

  std::string Finish() const {
    std::string result = text_.substr(0, matches_end_);
    for (const auto& [offset, name] : insertions_) result.insert(offset, name);
    if (!conditions_.empty()) result += "\nWITH * WHERE " + absl::StrJoin(conditions_, " AND ");
    const char* separator = "\nRETURN ";
    for (const auto& [variable, name] : names_) {
      absl::StrAppend(&result, std::exchange(separator, ", "), name);
    }
    if (query_.window) absl::StrAppend(&result, " WITHIN ", *query_.window / 1000, "ms");
    return anchors_ + result;
  }

 private:
  void NameElements(const syntax::PathPattern& path) {
    for (const syntax::VertexPattern& vertex : path.vertices) {
      const std::string& name = Name(vertex.variable, vertex.name);
      if (vertex.name.empty()) insertions_[vertex.range.begin + 1] = name;
    }
    for (size_t i = 0; i < path.edges.size(); ++i) {
      const syntax::EdgePattern& edge = path.edges[i];
      const std::string& name = Name(edge.variable, edge.name);
      ends_[edge.variable] = {path.vertices[i].variable, path.vertices[i + 1].variable};
      if (!edge.name.empty()) continue;
      const std::string_view written =
          std::string_view(text_).substr(edge.range.begin, edge.range.end - edge.range.begin);
      syntax::Errors errors(written);
      const std::vector<syntax::Token> tokens = syntax::Tokenize(written, errors);
      const auto dash = std::ranges::find(tokens, "-", &syntax::Token::text);
      if (dash[1].text == "[") {
        insertions_[edge.range.begin + dash[1].range.end] = name;
      } else {
        insertions_[edge.range.begin + dash->range.end] = "[" + name + "]";
      }
    }
  }

  const std::string& Name(VariableId variable, const std::string& written) {
    return names_[variable] =
               Backticked(written.empty() ? absl::StrCat("element ", variable) : written);
  }

  // Follows a variable back through the WITH clauses that passed it on.
  const Expression& Resolve(const Expression& expression) const {
    const auto definition = definitions_.find(expression.variable);
    return expression.kind == Expression::Kind::kVariable && definition != definitions_.end()
               ? Resolve(*definition->second)
               : expression;
  }

  bool ReadsOnlyElements(const Expression& expression) const {
    if (expression.kind == Expression::Kind::kVariable) return names_.contains(expression.variable);
    return expression.kind != Expression::Kind::kAggregate && expression.subquery.empty() &&
           std::ranges::all_of(expression.operands,
                               [&](const Expression& part) { return ReadsOnlyElements(part); });
  }

  const std::string& text_;
  const syntax::CheckedQuery& query_;
  size_t matches_end_ = 0;
  std::map<VariableId, std::string> names_;             // Of the leading clauses' elements.
  std::map<VariableId, std::vector<VariableId>> ends_;  // Of their edges.
  std::map<VariableId, const Expression*> definitions_;
  std::map<size_t, std::string, std::greater<>> insertions_;  // Last first, so offsets hold.
  std::string anchors_;
  std::vector<std::string> conditions_;
};

}  // namespace

std::string WitnessPattern(const std::string& pattern,
                           const std::function<bool(const std::string&)>& has_parameter) {
  const absl::StatusOr<syntax::CheckedQuery> query = Parse(pattern);
  if (!query.ok()) return pattern;
  Rewriter rewriter(pattern, *query);
  const std::vector<syntax::Item>& columns = query->clauses.back().items;
  for (size_t i = 0; i < columns.size(); ++i) {
    const std::string cell = absl::StrCat("cell ", i);
    if (has_parameter(cell)) rewriter.Narrow(columns[i].expression, "$" + Backticked(cell));
  }
  return rewriter.Finish();
}

}  // namespace graphsub::server
