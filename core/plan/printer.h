#pragma once

#include <span>
#include <string>

#include "core/plan/graph_pattern.h"
#include "core/plan/syntax_tools.h"

namespace graphsub::core {

// Writes the parts of a logical plan much as a pattern would. A variable without a name is `_` and
// its number. The table must outlive it.
class Printer {
 public:
  explicit Printer(const VariableTable& table) : table_(table) {}

  std::string operator()(VariableId variable) const;
  std::string operator()(const Expression& expression) const;
  std::string operator()(const Binding& definition) const;
  std::string operator()(const syntax::SortKey& key) const;
  std::string operator()(const Link& link) const;
  std::string operator()(const HopTest& test) const;
  std::string operator()(const GraphPattern& pattern) const;

  // `prefix` and the items, or nothing if there are none.
  template <typename Items>
  std::string List(const char* prefix, const Items& items, const char* separator = ", ") const {
    std::string text;
    bool first = true;
    for (const auto& item : items) {
      text.append(std::exchange(first, false) ? prefix : separator).append((*this)(item));
    }
    return text;
  }

 private:
  std::string Call(const Expression& call) const;
  std::string Loop(const Expression& loop) const;

  const VariableTable& table_;
};

}  // namespace graphsub::core
