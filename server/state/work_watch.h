#pragma once

// The work limit bounds one update, so a subscription can stay under it and still take all of the
// engine's time. About once a second the watch compares each one's count of steps with the last,
// a few subscriptions at a time. Unlike all else in the machine, it goes by real time.

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/engine.h"
#include "server/base/options.h"
#include "server/state/registry.h"

namespace graphsub::server {

// Belongs to the engine's thread.
class WorkWatch {
 public:
  WorkWatch(const Engine& engine, const Registry& registry, const Limits& limits)
      : engine_(engine), registry_(registry), limits_(limits) {}

  // Counts time that the engine spent on updates.
  void NoteApplying(SteadyClock::duration time) { applying_ += time; }
  // Visits the next subscriptions, if that is due, and gives those that are over the budget.
  // Without `charge`, the work since their last visit is free.
  std::vector<Subscription*> Visit(SteadyClock::time_point now, bool charge);

  // Those that the last round found busy and that still run.
  std::vector<const Subscription*> Busy() const;

 private:
  void BeginRound(SteadyClock::time_point now);
  void Judge(Subscription& subscription, uint64_t work);

  const Engine& engine_;
  const Registry& registry_;
  const Limits& limits_;
  SteadyClock::duration applying_{};

  // Of the current round, and the time between the starts of the last and this one.
  SteadyClock::time_point began_ = SteadyClock::now();
  uint64_t sequence_ = 0;
  SubscriptionId next_ = 0;  // 0 between rounds.
  uint64_t updates_ = 0;
  uint64_t allowance_ = 0;
  bool occupied_ = false;
  size_t logged_ = 0;
  absl::btree_set<SubscriptionId> busy_;
};

}  // namespace graphsub::server
