#pragma once

#include <map>
#include <optional>

#include "core/pattern/syntax.h"
#include "tests/support/reference.h"

namespace graphsub::test {

// What FOR and HOLD mean: the result of one subscription, from what its pattern gives in turn.
class ReferenceTimers {
 public:
  ReferenceTimers() = default;
  explicit ReferenceTimers(const syntax::CheckedQuery& query)
      : pending_(query.pending), hold_(query.hold) {}

  bool any() const { return pending_ || hold_; }
  // Call it on subscribing, and after each transaction.
  Rows Advance(const Rows& given, std::optional<Micros> clock);

 private:
  struct State {
    bool given = false;
    bool shown = false;
    std::optional<Micros> since;  // When `given` last changed.
  };

  std::optional<Micros> pending_;
  std::optional<Micros> hold_;
  std::map<Value, State, StrictLess> rows_;
};

}  // namespace graphsub::test
