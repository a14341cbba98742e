#include "tests/support/pattern_generator.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "tests/support/grammar.h"
#include "tests/support/update_generator.h"

// No expression here draws twice from `random_` in an order that is up to the compiler, so a seed
// means the same everywhere.

namespace graphsub::test {
namespace {

// Finds the first `<name>` of `form`, and splits it around that.
bool SplitAtRule(std::string_view& form, std::string_view& before, std::string_view& rule) {
  for (size_t open = form.find('<'); open < form.size(); open = form.find('<', open + 1)) {
    if (open + 1 == form.size() || !absl::ascii_islower(form[open + 1])) continue;
    const size_t close = form.find('>', open);
    before = form.substr(0, open);
    rule = form.substr(open + 1, close - open - 1);
    form.remove_prefix(close + 1);
    return true;
  }
  return false;
}

}  // namespace

std::string PatternGenerator::Next() {
  earlier_beginnings_ = beginnings_.size();
  if (!patterns_.empty() && random_.Percent(12)) {
    return patterns_.emplace_back(random_.Pick(patterns_));
  }
  subqueries_ = 3;
  if (Rich(35)) {
    std::string text = Expand("<rule>");
    if (random_.Percent(25)) text += " WITHIN 6s";
    if (random_.Percent(12) && !absl::StrContains(text, ".k") && !absl::StrContains(text, ".w"))
      text += Expand("<timer>");
    return patterns_.emplace_back(text);
  }
  if (!beginnings_.empty() && random_.Percent(25)) {
    draft_ = random_.Pick(beginnings_);
  } else {
    draft_ = {};
    draft_.text = Match(Rich(4));
    beginnings_.push_back(draft_);
  }
  for (int more = 0; more < 3 && draft_.names < 12 && Rich(45); ++more) {
    const std::string clause = NextClause();
    draft_.text += " " + clause;
    beginnings_.push_back(draft_);
  }
  std::string text = draft_.text;
  if (random_.Percent(25 + richness_ / 2)) text += " " + Projection(true);
  if (Rich(25)) text += " WITHIN " + random_.OneOf({"3s", "6s", "6000ms", "15s"});
  patterns_.push_back(text);
  return text;
}

void PatternGenerator::ForgetLast() {
  patterns_.pop_back();
  beginnings_.resize(earlier_beginnings_);
}

std::map<std::string, client::Value> PatternGenerator::ParametersFor(const std::string& pattern) {
  std::map<std::string, client::Value> values;
  for (const char* name : {"k", "w", "s"}) {
    values[name] = random_.Percent(3) ? client::Value() : RandomProperty(name, random_);
  }
  values["id"] = random_.Percent(15) ? client::Value(1) : VertexId(random_.Below(5));
  values["ids"] = client::List{VertexId(random_.Below(5)), random_.Below(5)};
  values["d"] = random_.OneOf({"PT1S", "PT4S", "-PT2S"});
  std::erase_if(values, [&](const auto& entry) {
    return pattern.find("$" + entry.first) == std::string::npos;
  });
  return values;
}

std::vector<std::string> PatternGenerator::InScope(std::string_view kind) const {
  std::vector<std::string> names;
  for (const Variable& variable : draft_.scope) {
    if (variable.kind == kind) names.push_back(variable.name);
  }
  return names;
}

std::string PatternGenerator::Declare(const std::string& kind) {
  draft_.scope.push_back({kind + std::to_string(draft_.names++), kind});
  return draft_.scope.back().name;
}

std::string PatternGenerator::Expand(std::string_view form) {
  std::string text;
  for (std::string_view before, rule; SplitAtRule(form, before, rule);) {
    text += before;
    text += ExpandRule(rule);
  }
  return text += form;
}

std::string PatternGenerator::ExpandRule(std::string_view rule) {
  if (rule == "subquery") return Subquery();
  if (!Grammar().contains(rule)) return random_.Pick(InScope(rule));
  std::string form;
  do {
    form = random_.Pick(Grammar().find(rule)->second);
  } while (!CanExpand(form));
  ++depth_;
  std::string text = Expand(form);
  --depth_;
  return text;
}

// Each rule but <x> has a form that needs nothing.
bool PatternGenerator::CanExpand(std::string_view form) const {
  for (std::string_view before, rule; SplitAtRule(form, before, rule);) {
    if (rule == "subquery") {
      if (subqueries_ <= 0) return false;
    } else if (rule == "x") {
      if (!CanExpand("<v>") && !CanExpand("<e>")) return false;
    } else if (rule == "test" || rule == "number") {
      if (depth_ > 3) return false;
    } else if (!Grammar().contains(rule) && InScope(rule).empty()) {
      return false;
    }
  }
  return true;
}

std::string PatternGenerator::Match(bool optional) {
  std::string text = optional ? "OPTIONAL MATCH " : "MATCH ";
  if (random_.Percent(30)) text += random_.OneOf({"REPEATABLE ELEMENTS ", "DIFFERENT NODES "});
  const bool first = draft_.scope.empty();
  before_match_ = draft_.scope;
  match_edges_.clear();
  const int edges = first ? random_.Pick<int>({0, 1, 1, 1, 1, 2, 2, 2, 3, 4})
                          : random_.Pick<int>({0, 1, 1, 1, 1, 1, 1, 2, 2});
  text += Path(edges, random_.Percent(90), Rich(10));
  for (int more = 0; more < 2 && random_.Percent(first ? 25 : 8); ++more) {
    const int length = random_.Pick<int>({0, 1, 1, 1, 2});
    text += ", " + Path(length, random_.Percent(85), false);
  }
  // Walks that may repeat an edge need an end.
  if (absl::StrContains(text, "REPEATABLE")) {
    absl::StrReplaceAll(
        {{"*]", "*..2]"}, {"* {", "*..2 {"}, {"..]", "..2]"}, {".. {", "..2 {"}, {"+", "{1,2}"}},
        &text);
  }
  return text + Where(15 + richness_ / 3);
}

// A `joined` path has a vertex that is already bound, if there is any.
std::string PatternGenerator::Path(int edges, bool joined, bool shortest) {
  if (shortest) edges = 1;
  const int joint = joined ? random_.Between(0, edges) : -1;
  std::string text;
  for (int i = 0; i <= edges; ++i) {
    // The names inside a group are lists afterwards, so a pattern has only one.
    if (i > 0 && !shortest && !draft_.has_group && Rich(6)) {
      draft_.has_group = true;
      text += Expand("<repeated>");
    } else if (i > 0) {
      text += Edge(shortest);
    }
    const bool can_join = !before_match_.empty() || !match_edges_.empty();
    text += Vertex((i == joint && can_join && (i != 1 || !before_match_.empty())) ||
                   random_.Percent(i > 1 ? 25 : 6));
  }
  if (shortest) text = random_.OneOf({"shortestPath(", "allShortestPaths("}) + text + ")";
  return (shortest ? random_.Percent(85) : Rich(10)) ? Declare("p") + " = " + text : text;
}

std::string PatternGenerator::Vertex(bool reuse) {
  reuse = reuse && CanExpand("<v>");
  std::string detail = random_.Percent(reuse ? 5 : 18) ? Expand("<label>") : "";
  if (random_.Percent(reuse ? 3 : 18)) {
    detail += Expand(" {id: <id>}");
  } else if (random_.Percent(reuse ? 3 : 10)) {
    detail += Expand(Rich(100) ? " {<inline>}" : " {<fixed>}");
  }
  const std::string name = reuse ? Expand("<v>") : random_.Percent(80) ? Declare("v") : "";
  if (!name.empty() && Rich(4)) detail += Expand(" WHERE " + name + ".w <less> <bound>");
  return "(" + name + detail + ")";
}

std::string PatternGenerator::Edge(bool shortest) {
  const bool varying = shortest || Rich(14);
  std::string detail = Expand("<type>");
  if (varying) detail += Expand(shortest ? "<shortest>" : "<hops>");
  if (Rich(12)) {
    if (varying) std::swap(draft_.scope, before_match_);
    detail += Expand(random_.Percent(15) ? " {id: 1}" : " {<inline>}");
    if (varying) std::swap(draft_.scope, before_match_);
  }
  std::string name;
  if (!varying && CanExpand("<e>") && Rich(8)) name = Expand("<e>");
  if (std::ranges::count(match_edges_, name) > 0) name.clear();
  if (name.empty() && random_.Percent(20 + richness_ / 3)) name = Declare(varying ? "es" : "e");
  match_edges_.push_back(name);
  const int direction = random_.Below(10);
  return (direction >= 5 && direction < 8 ? "<-[" : "-[") + name + detail +
         (direction < 5 ? "]->" : "]-");
}

std::string PatternGenerator::Where(int chance) {
  std::vector<std::string> tests;
  if (random_.Percent(chance)) tests.push_back(Expand(Rich(100) ? "<test>" : "<simple>"));
  if (random_.Percent(chance / 5)) tests.push_back(Expand(Rich(100) ? "<test>" : "<simple>"));
  if (Rich(20)) tests.push_back(Expand("<presence>"));
  while ((CanExpand("<e>") || CanExpand("<t>")) && Rich(tests.size() < 3 ? 25 : 0)) {
    tests.push_back(Expand("<deadline>"));
  }
  return tests.empty() ? "" : " WHERE " + absl::StrJoin(tests, " AND ");
}

std::string PatternGenerator::Subquery() {
  --subqueries_;
  const std::vector<Variable> outer = draft_.scope;
  std::string text = Match(random_.Percent(3));
  if (random_.Percent(15)) text += " " + Match(random_.Percent(40));
  if (Rich(15)) text += " " + NextClause();
  if (random_.Percent(10)) text += " RETURN 1";
  draft_.scope = outer;
  return text;
}

std::string PatternGenerator::NextClause() {
  if (Rich(12)) {
    const std::string list = Expand("UNWIND <list> AS ");
    return list + Declare("n");
  }
  if (subqueries_ > 0 && Rich(15)) return Call();
  return random_.Percent(50) ? Projection(false) : Match(random_.Percent(55));
}

std::string PatternGenerator::Call() {
  --subqueries_;
  const std::vector<Variable> outer = draft_.scope;
  const std::string column = "n" + std::to_string(draft_.names++);
  const bool imports_all = random_.Percent(50);
  const auto branch = [&] {
    std::string text = (imports_all ? "" : "WITH * ") + Match(false);
    text += Expand(random_.OneOf(
                {" RETURN <total>", " RETURN <number>", " RETURN DISTINCT <number>"})) +
            " AS " + column;
    if (random_.Percent(40)) text += Expand(" ORDER BY " + column + "<way><cut>");
    draft_.scope = outer;
    return text;
  };
  std::string text =
      random_.OneOf({"CALL ", "CALL ", "OPTIONAL CALL "}) + (imports_all ? "(*) { " : "{ ");
  text += branch();
  if (random_.Percent(40)) {
    text += random_.OneOf({" UNION ", " UNION ALL "});
    text += branch();
  }
  draft_.scope.push_back({column, "n"});
  return text + " }";
}

std::string PatternGenerator::Sorting(const std::vector<Variable>& items, bool groups) {
  if (items.empty() || !Rich(25)) return "";
  std::vector<std::string> keys;
  while (random_.Percent(keys.empty() ? 85 : 25)) {
    const std::string key = groups || random_.Percent(50) ? random_.Pick(items).name : "<number>";
    keys.push_back(Expand(random_.Percent(10) ? "[" + key + "]<way>" : key + "<way>"));
  }
  return (keys.empty() ? "" : " ORDER BY " + absl::StrJoin(keys, ", ")) + Expand("<cut>");
}

std::string PatternGenerator::Projection(bool last) {
  const bool aggregates = Rich(50);
  const bool star = !draft_.scope.empty() && random_.Percent(8);
  std::vector<std::string> items;
  std::vector<Variable> next;
  const auto add = [&](std::string_view form, const std::string& kind) {
    next.push_back({kind + std::to_string(draft_.names++), kind});
    items.push_back(Expand(form) + " AS " + next.back().name);
  };
  if (star) {
    items.emplace_back("*");
    next = draft_.scope;
  }
  for (const Variable& variable : std::vector(draft_.scope)) {
    const int chance = (variable.kind == "v" ? 60 : 35) / (aggregates || last ? 2 : 1);
    if (star || !random_.Percent(chance)) continue;
    if (random_.Percent(20)) {
      add(variable.name, variable.kind);
    } else {
      items.push_back(variable.name);
      next.push_back(variable);
    }
  }
  while (random_.Percent(last && !aggregates ? 55 : 20)) add("<value>", "any");
  if (random_.Percent(15) || (items.empty() && !aggregates)) add("<number>", "n");
  if (aggregates) {
    if (CanExpand("<v>") && random_.Percent(8)) {
      const std::string key = Expand("<v>.k");
      add(key, "n");
      add(key + " + count(*)", "n");
    }
    if (random_.Percent(25)) add("<summary>", "any");
    if (CanExpand("<e>") && random_.Percent(20)) add("<latest>", "t");
    add("<total>", "n");
  }
  std::string text = last ? "RETURN " : "WITH ";
  const bool distinct = Rich(aggregates ? 5 : 35);
  text += (distinct ? "DISTINCT " : "") + absl::StrJoin(items, ", ");
  text += Sorting(next, aggregates || distinct);
  if (last) return text;
  // Only the WHERE of a plain WITH sees what the WITH drops.
  if (aggregates || distinct || random_.Percent(70)) draft_.scope = next;
  text += aggregates && random_.Percent(50) ? Expand(" WHERE " + next.back().name + " <less> $w")
                                            : Where(40);
  draft_.scope = next;
  return text;
}

}  // namespace graphsub::test
