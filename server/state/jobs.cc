#include "server/state/jobs.h"

#include <algorithm>
#include <utility>

#include "server/codec/errors.h"

namespace graphsub::server {

void Jobs::Start(Job job) {
  if (job(SteadyClock::now() + kJobSlice) != JobState::kDone) jobs_.push_back(std::move(job));
}

JobState Jobs::Run(Duration slice) {
  constexpr int kMostAtOnce = 8;
  if (jobs_.empty()) return JobState::kDone;
  const Duration share = slice / std::min<int64_t>(std::ssize(jobs_), kMostAtOnce);
  int ran = 0;
  for (auto job = jobs_.begin(); job != jobs_.end() && ran < kMostAtOnce;) {
    const JobState state = (*job)(SteadyClock::now() + share);
    if (state != JobState::kWaiting) ++ran;
    job = state == JobState::kDone ? jobs_.erase(job) : std::next(job);
  }
  return ran > 0 ? JobState::kMore : JobState::kWaiting;
}

Load::Load(Engine& engine, SubscriptionId id, const Definition& definition,
           Engine::LoadOptions options)
    : engine_(engine), id_(id) {
  const absl::Status status =
      engine.BeginLoad(id, *definition.pattern, definition.parameters, options);
  if (!status.ok()) status_ = EngineRefusal(status);
}

Load::~Load() {
  if (status_.ok() && !finished_) engine_.Unsubscribe(id_);
}

bool Load::Continue(SteadyClock::time_point deadline) {
  while (status_.ok()) {
    const absl::StatusOr<bool> ready = engine_.ContinueLoad(id_, kStepsPerLook);
    if (!ready.ok()) status_ = EngineRefusal(ready.status());
    if (ready.value_or(true)) break;
    if (SteadyClock::now() >= deadline) return false;
  }
  return true;
}

absl::StatusOr<ResultRows> Load::Finish() {
  if (!status_.ok()) return status_;
  absl::StatusOr<ResultRows> rows = engine_.FinishLoad(id_);
  finished_ = rows.ok();
  if (!rows.ok()) return EngineRefusal(rows.status());
  return rows;
}

}  // namespace graphsub::server
