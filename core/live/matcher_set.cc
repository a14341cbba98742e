#include "core/live/matcher_set.h"

#include <algorithm>

namespace graphsub::core {

Matcher& MatcherSet::Hold(std::optional<Micros> length) {
  if (!length) return whole_;
  const Micros horizon = std::max(HorizonOf(clock_, *length), retired());
  Held& held = by_length_.try_emplace(*length, graph_, functions_, horizon).first->second;
  ++held.holds;
  return held.matcher;
}

void MatcherSet::Release(std::optional<Micros> length) {
  if (length && --by_length_.at(*length).holds == 0) by_length_.erase(*length);
}

void MatcherSet::AdvanceClock(Micros time) {
  if (time <= clock_) return;
  clock_ = time;
  for (auto& [length, held] : by_length_) held.matcher.Expire(HorizonOf(clock_, length));
}

void MatcherSet::Retire(Micros horizon) {
  ForEach([&](Matcher& matcher) { matcher.Expire(horizon); });
}

void MatcherSet::ForgetRetired() {
  whole_.forest().window.Retreat(kBeforeTime);
  for (auto& [length, held] : by_length_) {
    held.matcher.forest().window.Retreat(HorizonOf(clock_, length));
  }
}

void MatcherSet::AddEdge(const Edge& edge) {
  graph_.Link(edge);
  ForEach([&](Matcher& matcher) { matcher.AfterAdding(edge); });
}

void MatcherSet::RemoveEdge(const Edge& edge) {
  ForEach([&](Matcher& matcher) { matcher.BeforeRemoving(edge); });
  graph_.Unlink(edge);
  ForEach([&](Matcher& matcher) { matcher.AfterRemoving(); });
}

void MatcherSet::ReplaceEdge(const Edge& before, const Edge& after, Row changed) {
  ForEach([&](Matcher& matcher) { matcher.BeforeReplacing(before, after, changed); });
  graph_.Relink(before, after);
  ForEach([&](Matcher& matcher) { matcher.AfterReplacing(before, after, changed); });
}

}  // namespace graphsub::core
