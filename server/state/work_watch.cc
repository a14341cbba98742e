#include "server/state/work_watch.h"

#include <algorithm>
#include <utility>

#include "server/codec/errors.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

constexpr Duration kRoundInterval = std::chrono::seconds(1);
// A subscription is busy if it takes this much for each update while updates take half of the time.
constexpr uint64_t kBusySteps = 10'000;
constexpr size_t kLoggedPerRound = 10;
// While the engine is occupied, finding the cause matters more than a short pause.
constexpr size_t kQuietVisits = 500;
constexpr size_t kOccupiedVisits = 20'000;

}  // namespace

void WorkWatch::BeginRound(SteadyClock::time_point now) {
  const SteadyClock::duration elapsed = now - std::exchange(began_, now);
  occupied_ = 2 * std::exchange(applying_, {}) >= elapsed;
  updates_ = engine_.sequence() - std::exchange(sequence_, engine_.sequence());
  const double minutes = std::chrono::duration<double, std::ratio<60>>(elapsed).count();
  allowance_ =
      static_cast<uint64_t>(std::min(minutes * static_cast<double>(limits_.work_budget), 1e19));
  logged_ = 0;
  absl::erase_if(busy_, [this](SubscriptionId id) { return registry_.Find(id) == nullptr; });
  if (updates_ > 0 || !busy_.empty() || limits_.work_budget != 0) next_ = 1;
}

std::vector<Subscription*> WorkWatch::Visit(SteadyClock::time_point now, bool charge) {
  if (next_ == 0 && now - began_ >= kRoundInterval) BeginRound(now);
  std::vector<Subscription*> over_budget;
  if (next_ == 0) return over_budget;
  auto entry = registry_.by_id().lower_bound(next_);
  for (size_t left = occupied_ ? kOccupiedVisits : kQuietVisits;
       left > 0 && entry != registry_.by_id().end(); --left, ++entry) {
    Subscription& subscription = *entry->second;
    const uint64_t total =
        engine_.statistics(subscription.id).value_or(SubscriptionStatistics()).work;
    const uint64_t work = total - std::min(total, std::exchange(subscription.work_seen, total));
    Judge(subscription, work);
    if (limits_.work_budget == 0 || !charge || subscription.ending) continue;
    subscription.work_debt += work;
    subscription.work_debt -= std::min(subscription.work_debt, allowance_);
    if (subscription.work_debt > limits_.work_budget) over_budget.push_back(&subscription);
  }
  next_ = entry == registry_.by_id().end() ? 0 : entry->first;
  return over_budget;
}

void WorkWatch::Judge(Subscription& subscription, uint64_t work) {
  const uint64_t each = work / std::max<uint64_t>(updates_, 1);
  const bool busy = occupied_ && each >= kBusySteps;
  if (std::exchange(subscription.busy, busy) == busy) return;
  if (!busy) {
    busy_.erase(subscription.id);
    return;
  }
  busy_.insert(subscription.id);
  if (++logged_ > kLoggedPerRound) return;
  spdlog::warn("subscription {} keeps the engine busy, with {} steps for each update",
               Quoted(subscription.definition.name), each);
}

std::vector<const Subscription*> WorkWatch::Busy() const {
  std::vector<const Subscription*> busy;
  for (const SubscriptionId id : busy_) {
    const Subscription* subscription = registry_.Find(id);
    if (subscription != nullptr && !subscription->ending) busy.push_back(subscription);
  }
  return busy;
}

}  // namespace graphsub::server
