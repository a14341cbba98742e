#include "core/result/timed_result.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/graph/edge_table.h"

namespace graphsub::core {
namespace {

// A timer that waits for the first clock ends at it, to start again.
Micros EndOf(Micros since, Micros length) {
  if (since == kBeforeTime) return kBeforeTime + 1;
  Micros end = 0;
  return __builtin_add_overflow(since, length, &end) ? std::numeric_limits<Micros>::max() : end;
}

}  // namespace

void TimedResult::Change(SignedRow change, Micros clock, SignedRows& events) {
  const auto entry = EntryFor(rows_, change.row);
  State& state = entry->second;
  if (state.given != state.shown) StopTimer(change.row, state);
  state.given = change.count > 0;
  if (state.given != state.shown && QueueOf(state).length == 0) {
    state.shown = state.given;
    events.Add(change.row, change.count);
  }
  if (state.given != state.shown) {
    StartTimer(change.row, state, clock);
  } else if (!state.shown) {
    rows_.erase(entry);
  }
}

void TimedResult::Advance(Micros clock, SignedRows& events) {
  Expire(held_, clock, events);
  Expire(pending_, clock, events);
}

void TimedResult::Expire(Queue& queue, Micros clock, SignedRows& events) {
  while (!queue.by_start.empty() && EndOf(queue.by_start.begin()->first, queue.length) <= clock) {
    const auto due = queue.by_start.extract(queue.by_start.begin());
    for (const OwnedRow& row : due.mapped()) {
      const auto entry = rows_.find(row);
      State& state = entry->second;
      if (due.key() == kBeforeTime) {
        StartTimer(row, state, clock);
        continue;
      }
      state.shown = state.given;
      events.Add(row, state.shown ? 1 : -1);
      if (!state.shown) rows_.erase(entry);
    }
  }
}

std::optional<Micros> TimedResult::NextChange() const {
  std::optional<Micros> next;
  for (const Queue* queue : {&pending_, &held_}) {
    if (queue->by_start.empty()) continue;
    const Micros end = EndOf(queue->by_start.begin()->first, queue->length);
    next = std::min(end, next.value_or(end));
  }
  return next;
}

void TimedResult::AppendShown(SignedRows& rows) const {
  for (const auto& [row, state] : rows_) {
    if (state.shown) rows.Add(row, 1);
  }
}

std::vector<RowTimer> TimedResult::timers() const {
  std::vector<RowTimer> timers;
  for (const Queue* queue : {&pending_, &held_}) {
    for (const auto& [since, rows] : queue->by_start) {
      for (const OwnedRow& row : rows) {
        timers.push_back({.row = {row.begin(), row.end()},
                          .shown = queue == &held_,
                          .since = since == kBeforeTime ? std::nullopt : std::optional(since)});
      }
    }
  }
  return timers;
}

void TimedResult::Show(Row row) {
  const auto entry = rows_.find(row);
  if (entry == rows_.end() || entry->second.shown) return;
  StopTimer(row, entry->second);
  entry->second.shown = true;
}

void TimedResult::ShowAll() {
  for (auto& [row, state] : rows_) state.shown = true;
  pending_.by_start.clear();
}

void TimedResult::Resume(const RowTimer& timer) {
  const auto found = rows_.find(Row(timer.row));
  const bool given = found != rows_.end() && found->second.given;
  if (given == timer.shown || (timer.shown ? held_ : pending_).length == 0) return;
  State& state = EntryFor(rows_, timer.row)->second;
  if (state.given != state.shown) StopTimer(timer.row, state);
  state.shown = timer.shown;
  StartTimer(timer.row, state, timer.since.value_or(kBeforeTime));
}

void TimedResult::StartTimer(Row row, State& state, Micros since) {
  state.since = since;
  QueueOf(state).by_start[since].emplace(row.begin(), row.end());
}

void TimedResult::StopTimer(Row row, const State& state) {
  auto& by_start = QueueOf(state).by_start;
  const auto rows = by_start.find(state.since);
  rows->second.erase(row);
  if (rows->second.empty()) by_start.erase(rows);
}

}  // namespace graphsub::core
