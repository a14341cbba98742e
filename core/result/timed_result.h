#pragma once

// FOR and HOLD. A row is shown or not, and the pattern gives it or not. While the two disagree a
// timer runs, and when that is over the row follows the pattern:
//
//   absent --given--> pending --FOR is over--> shown --taken--> held --HOLD is over--> absent

#include <optional>
#include <span>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/container/btree_set.h"
#include "core/expression/rows.h"
#include "core/result/row_timer.h"

namespace graphsub::core {

// Stands between a pattern's distinct rows and its subscriber. Each `clock` is kBeforeTime until
// one is set, and each `events` gets the change to what is shown. Not thread-safe.
class TimedResult {
 public:
  TimedResult(Micros pending, Micros hold) : pending_{.length = pending}, held_{.length = hold} {}

  void Change(SignedRow change, Micros clock, SignedRows& events);
  // Ends the timers that are over.
  void Advance(Micros clock, SignedRows& events);
  // The clock at which Advance next has something to do.
  std::optional<Micros> NextChange() const;

  void AppendShown(SignedRows& rows) const;
  std::vector<RowTimer> timers() const;

  // For taking over from an earlier subscription. Show ends the row's wait under FOR, if it has
  // one. Resume puts a timer back, if its row is still in a state that has one.
  void Show(Row row);
  void ShowAll();
  void Resume(const RowTimer& timer);

 private:
  struct State {
    bool given = false;
    bool shown = false;
    Micros since = 0;  // While the two differ.
  };
  struct Queue {
    Micros length = 0;
    absl::btree_map<Micros, absl::btree_set<OwnedRow, RowLess>> by_start;
  };

  Queue& QueueOf(const State& state) { return state.shown ? held_ : pending_; }
  void StartTimer(Row row, State& state, Micros since);
  void StopTimer(Row row, const State& state);
  void Expire(Queue& queue, Micros clock, SignedRows& events);

  RowMap<State> rows_;
  Queue pending_;
  Queue held_;
};

}  // namespace graphsub::core
