#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "client/cpp/data/value.h"
#include "tests/support/random.h"

namespace graphsub::test {

// Valid patterns over the graphs of UpdateGenerator, with every construct in combination. Many
// repeat an earlier pattern, or its first clauses, since the engine shares work among those.
//
// It expands a grammar, in which `<name>` stands for a choice among a rule's forms, for a variable
// in scope, or for a part that declares variables. `random` must outlive it.
class PatternGenerator {
 public:
  // A `richness` of 0 gives plain chains and cycles; 100 gives the most of everything else.
  PatternGenerator(int richness, Random& random) : richness_(richness), random_(random) {}

  std::string Next();
  // Keeps later patterns from repeating what was new in the last one.
  void ForgetLast();
  // Values for the parameters that `pattern` uses.
  std::map<std::string, client::Value> ParametersFor(const std::string& pattern);

 private:
  struct Variable {
    std::string name;
    std::string kind;  // The grammar's name for it, such as "v" or "number".
  };
  // The clauses so far.
  struct Draft {
    std::string text;
    std::vector<Variable> scope;
    int names = 0;
    bool has_group = false;
  };

  bool Rich(int chance) { return random_.Below(100 * 100) < chance * richness_; }
  std::vector<std::string> InScope(std::string_view kind) const;
  std::string Declare(const std::string& kind);

  std::string Expand(std::string_view form);
  std::string ExpandRule(std::string_view rule);
  bool CanExpand(std::string_view form) const;

  std::string Match(bool optional);
  std::string Path(int edges, bool joined, bool shortest);
  std::string Vertex(bool reuse);
  std::string Edge(bool shortest);
  std::string Where(int chance);
  std::string Subquery();
  std::string NextClause();
  std::string Call();
  std::string Projection(bool last);
  std::string Sorting(const std::vector<Variable>& items, bool groups);

  int richness_;
  Random& random_;
  Draft draft_;
  std::vector<Variable> before_match_;  // In scope before the MATCH being written.
  std::vector<std::string> match_edges_;
  int depth_ = 0;
  int subqueries_ = 0;  // Left for this pattern.
  std::vector<Draft> beginnings_;
  std::vector<std::string> patterns_;
  size_t earlier_beginnings_ = 0;  // Before the last pattern.
};

}  // namespace graphsub::test
