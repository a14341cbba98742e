#pragma once

// Long work yields. Whatever could hold up the engine's thread, such as a snapshot or an export, is
// a job that runs for a fraction of a millisecond at a time, between batches.

#include <cstdint>
#include <list>

#include "absl/functional/any_invocable.h"
#include "absl/status/statusor.h"
#include "core/engine.h"
#include "server/base/options.h"
#include "server/state/definition.h"

namespace graphsub::server {

enum class JobState : uint8_t { kDone, kMore, kWaiting };
// Does some work, and returns soon after the deadline.
using Job = absl::AnyInvocable<JobState(SteadyClock::time_point deadline)>;

// What is added to the wait of a notification while a job runs.
inline constexpr Duration kJobSlice = std::chrono::microseconds(250);
// The steps that the engine takes between two looks at the time.
inline constexpr uint64_t kStepsPerLook = 10'000;

// Belongs to the engine's thread.
class Jobs {
 public:
  // Runs a first slice at once, so that a short job waits for no other.
  void Start(Job job);
  // Shares `slice` among the oldest few, since each may build up much memory. kDone if none is
  // left.
  JobState Run(Duration slice);

 private:
  std::list<Job> jobs_;
};

// A pattern whose current result is being found. Destroying it unfinished cancels it.
class Load {
 public:
  Load(Engine& engine, SubscriptionId id, const Definition& definition,
       Engine::LoadOptions options);
  Load(const Load&) = delete;
  Load& operator=(const Load&) = delete;
  ~Load();

  // True once Finish is quick, or has an error to give.
  bool Continue(SteadyClock::time_point deadline);
  // Starts the subscription, which the caller must then end.
  absl::StatusOr<ResultRows> Finish();

  SubscriptionId id() const { return id_; }
  const absl::Status& status() const { return status_; }

 private:
  Engine& engine_;
  const SubscriptionId id_;
  absl::Status status_;
  bool finished_ = false;
};

}  // namespace graphsub::server
