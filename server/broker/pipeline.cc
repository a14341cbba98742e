#include "server/broker/pipeline.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "server/codec/errors.h"
#include "server/codec/wire.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

// Short tasks share a commit, but none waits longer than this for those after it.
constexpr Duration kCommitInterval = std::chrono::microseconds(250);
constexpr Duration kMemoryInterval = std::chrono::milliseconds(50);
constexpr Duration kSendAwayInterval = std::chrono::seconds(1);

// A server that is cut off from its log falls silent while its replicas may go on. So it ends the
// calls that can resume there, which are those with only durable subscriptions.
void SendReadersAway(const Registry& registry, const absl::Status& reason) {
  absl::flat_hash_map<const Call*, bool> can_resume;
  for (const auto& [id, subscription] : registry.by_id()) {
    if (subscription->call == nullptr) continue;
    can_resume.try_emplace(subscription->call, true).first->second &=
        subscription->durable != nullptr;
  }
  for (const auto& [call, can] : can_resume) {
    if (can) call->outbox->Close(reason);
  }
}

}  // namespace

Pipeline::Pipeline(BrokerOptions options, std::unique_ptr<RecordStore> store,
                   std::unique_ptr<CommandLog> log)
    : options_(std::move(options)),
      store_(std::move(store)),
      log_(std::move(log)),
      context_{.store = *store_},
      machine_(options_, context_) {}

absl::Status Pipeline::Start(std::function<void(const absl::Status&)> failed) {
  Archive archive(*store_, options_.limits);
  absl::Status status = machine_.Recover(compiler_, archive);
  if (status.ok()) status = store_->StartWriting();
  if (status.ok()) status = store_->Write(machine_.Seal().writes);
  if (status.ok()) {
    status = log_->Start(machine_.log_position(),
                         [this](std::unique_ptr<Command> command, uint64_t position) {
                           Deliver(std::move(command), position);
                         });
  }
  if (!status.ok()) return status;
  spdlog::info("store {} is at sequence {}, with {} edges and {} durable subscriptions",
               machine_.store_id().empty() ? "(new)" : machine_.store_id(),
               machine_.engine().sequence(), machine_.engine().statistics().edges,
               machine_.subscriptions().registry().durable_count());

  context_.released = machine_.engine().sequence();
  committer_.emplace(*store_, context_, std::move(archive), options_,
                     [this, failed = std::move(failed)](const absl::Status& failure) {
                       spdlog::error("{}", std::string(failure.message()));
                       store_writable_ = false;
                       admission_.Close(failure);
                       failed(failure);
                     });
  engine_thread_ = std::thread([this] { RunEngine(); });
  compiler_thread_ = std::thread([this] { RunCompiler(); });
  timer_thread_ = std::thread([this] { RunTimer(); });
  return absl::OkStatus();
}

void Pipeline::Stop() {
  std::call_once(stop_once_, [this] {
    admission_.Close(ShuttingDown());
    {
      const std::lock_guard lock(timer_mutex_);
      stopping_ = true;
    }
    timer_stopped_.notify_one();
    timer_thread_.join();
    log_->Stop();
    admission_.AwaitEmpty();
    compiler_tasks_.Close();
    compiler_thread_.join();
    engine_tasks_.Close();
    engine_thread_.join();
    committer_->Stop(ShuttingDown());
  });
}

void Pipeline::RunEngine() {
  pthread_setname_np(pthread_self(), "engine");
  std::deque<TaskQueue::Task> tasks;
  while (engine_tasks_.Take(tasks, /*wait=*/!machine_.checkpointing())) {
    SteadyClock::time_point due = SteadyClock::now() + kCommitInterval;
    for (; !tasks.empty(); tasks.pop_front()) {
      tasks.front()();
      if (tasks.size() > 1 && SteadyClock::now() >= due) {
        Seal();
        due = SteadyClock::now() + kCommitInterval;
      }
    }
    Seal();
  }
}

void Pipeline::Seal() {
  Commit commit = machine_.Seal();
  if (!commit.empty()) committer_->Submit(std::move(commit));
}

void Pipeline::RunCompiler() {
  pthread_setname_np(pthread_self(), "compiler");
  std::deque<TaskQueue::Task> tasks;
  while (compiler_tasks_.Take(tasks, /*wait=*/true)) {
    for (; !tasks.empty(); tasks.pop_front()) tasks.front()();
  }
}

void Pipeline::RunTimer() {
  pthread_setname_np(pthread_self(), "timer");
  SteadyClock::time_point next_tick = SteadyClock::time_point::max();
  if (options_.tick_interval) next_tick = SteadyClock::now();
  SteadyClock::time_point next_send_away;
  std::unique_lock lock(timer_mutex_);
  while (!stopping_) {
    const SteadyClock::time_point now = SteadyClock::now();
    if (now >= next_tick) {
      PublishTick();
      next_tick = now + *options_.tick_interval;
    }
    if (const absl::Status health = log_->health(); !health.ok() && now >= next_send_away) {
      OnEngine([this, health] { SendReadersAway(machine_.subscriptions().registry(), health); });
      next_send_away = now + kSendAwayInterval;
    }
    const bool over = Exceeds(memory_bytes(), options_.limits.max_memory);
    if (over_memory_.exchange(over) != over) {
      spdlog::warn(over ? "memory is over --max-memory; refusing puts and new subscriptions"
                        : "memory is under --max-memory again");
    }
    // A close look at a large heap is slow, and must not take up a core.
    const Duration rest = std::max(
        kMemoryInterval, std::chrono::duration_cast<Duration>(10 * (SteadyClock::now() - now)));
    timer_stopped_.wait_until(lock, std::min(next_tick, now + rest));
  }
}

void Pipeline::PublishTick() {
  absl::StatusOr<Admission::Ticket> ticket = admission_.Enter(0);
  if (!ticket.ok()) return;
  auto command = std::make_unique<Command>();
  const Update tick = {.kind = UpdateKind::kTick, .time = options_.now()};
  wire::AppendUpdate(v1::Batch::kUpdatesFieldNumber, tick, *command->record.mutable_publish());
  command->batch.emplace().updates.Add(tick);
  command->done = [ticket = *std::move(ticket)](const absl::StatusOr<Outcome>&) {};
  Append(std::move(command));
}

void Pipeline::Deliver(std::unique_ptr<Command> command, uint64_t position) {
  if (!command->done) {
    // Another server's: it cannot be refused, but counts toward what WhenRoom waits for.
    command->done = [ticket = admission_.Occupy(command->record.ByteSizeLong())](
                        const absl::StatusOr<Outcome>&) {};
  }
  OnEngine([this, command = std::move(command), position] {
    absl::StatusOr<Outcome> outcome = machine_.Apply(*command, position);
    reusable_bytes_ = machine_.engine().statistics().reusable_bytes;
    machine_.AfterCommit([done = std::move(command->done),
                          outcome = std::move(outcome)](const absl::Status& committed) mutable {
      done(committed.ok() ? std::move(outcome) : committed);
    });
  });
}

PendingCall Pipeline::NewCall(const Caller& caller, const Outbox::Options& options) {
  const CallId id = ++last_call_;
  auto closed = [this, id] { OnEngine([this, id] { machine_.subscriptions().CloseCall(id); }); };
  return {.id = id,
          .caller = caller,
          .outbox = std::make_shared<Outbox>(context_, options, std::move(closed))};
}

void Pipeline::OpenSubscriptions(PendingCall pending, Admission::Ticket ticket) {
  OnEngine([this, pending = std::move(pending), ticket = std::move(ticket)]() mutable {
    // If it is closed already, its CloseCall may have run before this.
    if (pending.outbox->closed()) return;
    absl::StatusOr<std::vector<size_t>> missing =
        machine_.subscriptions().Open(pending, over_memory_);
    if (missing.ok() && !missing->empty()) {
      CreateThenOpen(std::move(pending), *std::move(missing), std::move(ticket));
      return;
    }
    Settle(pending, missing.status(), std::move(ticket));
  });
}

void Pipeline::CreateThenOpen(PendingCall pending, std::vector<size_t> missing,
                              Admission::Ticket ticket) {
  auto command = std::make_unique<Command>();
  command->record.set_caller(pending.caller.name);
  for (const size_t index : missing) {
    const SubscriptionSpec& spec = pending.specs[index];
    v1::Subscription& entry = *command->record.mutable_create()->add_subscriptions();
    WriteDefinition(spec.definition, entry);
    if (!command->specs.empty() &&
        command->specs.back().definition.pattern == spec.definition.pattern) {
      entry.clear_pattern();
    }
    entry.set_skip_snapshot(spec.skip_snapshot);
    command->specs.push_back(spec);
  }
  command->done = [this, pending = std::move(pending), missing = std::move(missing),
                   ticket = std::move(ticket)](absl::StatusOr<Outcome> outcome) mutable {
    if (!outcome.ok()) {
      pending.outbox->Close(outcome.status());
      return;
    }
    for (size_t i = 0; i < missing.size(); ++i) {
      pending.specs[missing[i]].creation = std::move(outcome->creations[i]);
    }
    OpenSubscriptions(std::move(pending), std::move(ticket));
  };
  Append(std::move(command));
}

void Pipeline::OpenQuery(PendingCall pending, Admission::Ticket ticket) {
  OnEngine([this, pending = std::move(pending), ticket = std::move(ticket)]() mutable {
    if (pending.outbox->closed()) return;
    Settle(pending, machine_.subscriptions().Query(pending), std::move(ticket));
  });
}

// Even a refusal waits for the commit, since it may tell of something that is not yet on disk.
void Pipeline::Settle(const PendingCall& pending, absl::Status status, Admission::Ticket ticket) {
  machine_.AfterCommit([outbox = pending.outbox, status = std::move(status),
                        ticket = std::move(ticket)](const absl::Status& committed) {
    if (!status.ok()) outbox->Close(committed.ok() ? status : committed);
  });
}

uint64_t Pipeline::memory_bytes() const {
  const uint64_t reusable = reusable_bytes_;
  const uint64_t limit = options_.limits.max_memory;
  const uint64_t used =
      options_.memory_bytes(limit == 0 ? std::numeric_limits<uint64_t>::max() : limit + reusable);
  return used - std::min(used, reusable);
}

Duration Pipeline::uptime() const {
  return std::chrono::duration_cast<Duration>(SteadyClock::now() - started_);
}

}  // namespace graphsub::server
