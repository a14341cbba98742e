#include "tests/support/reference_timers.h"

namespace graphsub::test {

Rows ReferenceTimers::Advance(const Rows& given, std::optional<Micros> clock) {
  if (!any()) return given;
  for (const auto& [row, count] : given) rows_.try_emplace(row);
  Rows result;
  for (auto& [row, state] : rows_) {
    if (state.given != given.contains(row) || !state.since) state.since = clock;
    state.given = given.contains(row);
    const Micros wait = (state.given ? pending_ : hold_).value_or(0);
    if (wait == 0 || (clock && *clock - *state.since >= wait)) state.shown = state.given;
    if (state.shown) result[row] = 1;
  }
  return result;
}

}  // namespace graphsub::test
