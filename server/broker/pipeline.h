#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>

#include "server/broker/admission.h"
#include "server/broker/command_log.h"
#include "server/broker/committer.h"
#include "server/broker/task_queue.h"
#include "server/state/machine.h"

namespace graphsub::server {

// The broker's four threads and what they work on. Thread-safe, except where noted.
class Pipeline {
 public:
  Pipeline(BrokerOptions options, std::unique_ptr<RecordStore> store,
           std::unique_ptr<CommandLog> log);

  absl::Status Start(std::function<void(const absl::Status&)> failed);
  void Stop();

  // Compiling thousands of patterns takes too long for the engine's thread, or a caller's.
  void OnCompiler(TaskQueue::Task task) { compiler_tasks_.Push(std::move(task)); }
  // Only such tasks may use machine().
  void OnEngine(TaskQueue::Task task) { engine_tasks_.Push(std::move(task)); }
  Machine& machine() { return machine_; }
  void Append(std::unique_ptr<Command> command) { log_->Append(std::move(command)); }
  CommandLog& log() { return *log_; }

  // A call that is refused has its outbox closed with the reason.
  PendingCall NewCall(const Caller& caller, const Outbox::Options& options);
  void OpenSubscriptions(PendingCall pending, Admission::Ticket ticket);
  void OpenQuery(PendingCall pending, Admission::Ticket ticket);

  bool over_memory() const { return over_memory_; }
  bool store_writable() const { return store_writable_; }
  uint64_t memory_bytes() const;

  const BrokerOptions& options() const { return options_; }
  RecordStore& store() { return *store_; }
  Admission& admission() { return admission_; }
  Compiler& compiler() { return compiler_; }
  const OutboxContext& outboxes() const { return context_; }
  Duration uptime() const;

 private:
  void RunEngine();
  void RunCompiler();
  void RunTimer();
  void Seal();
  void Deliver(std::unique_ptr<Command> command, uint64_t position);
  void CreateThenOpen(PendingCall pending, std::vector<size_t> missing, Admission::Ticket ticket);
  void Settle(const PendingCall& pending, absl::Status status, Admission::Ticket ticket);
  void PublishTick();

  const BrokerOptions options_;
  const SteadyClock::time_point started_ = SteadyClock::now();
  const std::unique_ptr<RecordStore> store_;
  const std::unique_ptr<CommandLog> log_;
  Admission admission_;
  Compiler compiler_;
  OutboxContext context_;
  TaskQueue compiler_tasks_;
  TaskQueue engine_tasks_;
  Machine machine_;
  std::optional<Committer> committer_;

  std::atomic<CallId> last_call_ = 0;
  std::atomic<uint64_t> reusable_bytes_ = 0;
  std::atomic<bool> over_memory_ = false;
  std::atomic<bool> store_writable_ = true;

  std::mutex timer_mutex_;
  std::condition_variable timer_stopped_;
  bool stopping_ = false;
  std::once_flag stop_once_;

  std::thread engine_thread_;
  std::thread compiler_thread_;
  std::thread timer_thread_;
};

}  // namespace graphsub::server
