#include "server/broker/committer.h"

#include <algorithm>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "server/codec/errors.h"

namespace graphsub::server {
namespace {

constexpr size_t kMaxQueuedBytes = 8 << 20;
constexpr size_t kMaxQueuedCommits = 4096;
constexpr Duration kAttendanceInterval = std::chrono::milliseconds(100);
constexpr Duration kExpiryInterval = std::chrono::seconds(1);

}  // namespace

Committer::Committer(RecordStore& store, OutboxContext& context, Archive archive,
                     const BrokerOptions& options, std::function<void(const absl::Status&)> failed)
    : store_(store),
      context_(context),
      options_(options),
      failed_(std::move(failed)),
      archive_(std::move(archive)),
      thread_([this] { Run(); }) {}

void Committer::Submit(Commit commit) {
  {
    const MutexLock lock(mutex_);
    while (queued_bytes_ >= kMaxQueuedBytes || queue_.size() >= kMaxQueuedCommits)
      taken_.Wait(mutex_);
    queued_bytes_ += commit.writes.bytes();
    queue_.push_back(std::move(commit));
  }
  submitted_.Signal();
}

void Committer::Stop(const absl::Status& reason) {
  {
    const MutexLock lock(mutex_);
    stopping_ = true;
  }
  submitted_.Signal();
  thread_.join();
  for (const std::shared_ptr<Outbox>& outbox : outboxes_) outbox->Finish(reason);
}

void Committer::Run() {
  pthread_setname_np(pthread_self(), "committer");
  for (bool last = false; !last;) {
    std::vector<Commit> commits;
    {
      const MutexLock lock(mutex_);
      while (!stopping_ && queue_.empty() && submitted_.WaitUntil(mutex_, next_attendance_)) {
      }
      commits.swap(queue_);
      queued_bytes_ = 0;
      last = stopping_;
    }
    taken_.Signal();
    if (!commits.empty()) {
      Persist(commits);
      Release(commits);
    }
    const SteadyClock::time_point now = SteadyClock::now();
    if (now >= next_attendance_) AttendOutboxes(now);
    EnforceRetention(now);
  }
}

void Committer::Persist(std::vector<Commit>& commits) {
  WriteSet writes;
  for (Commit& commit : commits) {
    writes.Take(commit.writes);
    for (const auto& [backlog, bytes, written] : commit.chunks) {
      archive_.Add(backlog, bytes, written);
    }
    for (const std::shared_ptr<Backlog>& backlog : commit.dropped) archive_.Drop(*backlog, writes);
  }
  if (!failure_.ok() || writes.empty()) return;
  const SteadyClock::time_point start = SteadyClock::now();
  Check(store_.Write(writes));
  context_.metrics.sync.ObserveSince(start);
}

void Committer::Release(std::vector<Commit>& commits) {
  for (Commit& commit : commits) {
    for (const std::shared_ptr<Outbox>& outbox : commit.opened) Watch(outbox);
  }
  if (failure_.ok()) {
    for (Commit& commit : commits) {
      for (auto& [outbox, delivery] : commit.deliveries) {
        outbox->Push(std::move(delivery), commit.sequence);
      }
    }
    const uint64_t sequence = commits.back().sequence;
    context_.released = sequence;
    for (const Commit& commit : commits) {
      for (const auto& [outbox, delivery] : commit.deliveries) outbox->Wake();
    }
    while (!by_until_.empty() && by_until_.begin()->first <= sequence) {
      by_until_.extract(by_until_.begin()).mapped()->Wake();
    }
  }
  for (Commit& commit : commits) {
    for (auto& reply : commit.replies) std::exchange(reply, nullptr)(failure_);
  }
}

void Committer::Watch(const std::shared_ptr<Outbox>& outbox) {
  if (!failure_.ok()) {
    outbox->Close(failure_);
    return;
  }
  outboxes_.push_back(outbox);
  if (outbox->options().until != Outbox::kNever) by_until_.emplace(outbox->options().until, outbox);
}

void Committer::AttendOutboxes(SteadyClock::time_point now) {
  Duration interval = kAttendanceInterval;
  absl::flat_hash_set<const Outbox*> closed;
  std::erase_if(outboxes_, [&](const std::shared_ptr<Outbox>& outbox) {
    interval = std::min(interval, outbox->options().progress_interval.value_or(interval));
    if (outbox->Attend(now, options_.limits.stall_timeout)) return false;
    if (outbox->options().until != Outbox::kNever) closed.insert(outbox.get());
    return true;
  });
  if (!closed.empty()) {
    std::erase_if(by_until_,
                  [&](const auto& entry) { return closed.contains(entry.second.get()); });
  }
  next_attendance_ = now + interval;
}

void Committer::EnforceRetention(SteadyClock::time_point now) {
  if (!failure_.ok() || (now < next_expiry_ && !archive_.over_size())) return;
  next_expiry_ = now + kExpiryInterval;
  WriteSet writes;
  const absl::Status status = archive_.Trim(options_.now(), writes);
  Check(status.ok() && !writes.empty() ? store_.Write(writes) : status);
}

void Committer::Check(const absl::Status& written) {
  if (written.ok()) return;
  failure_ = Refusal(v1::ERROR_REASON_STORAGE_FAILED,
                     absl::StrCat("the server cannot write to its store and needs a restart: ",
                                  written.message()));
  failed_(failure_);
  for (const std::shared_ptr<Outbox>& outbox : outboxes_) outbox->Finish(failure_);
}

}  // namespace graphsub::server
