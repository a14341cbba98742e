#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

#include "absl/functional/any_invocable.h"

namespace graphsub::server {

// Work for one thread, from any. What is queued is bounded by Admission, not here.
class TaskQueue {
 public:
  using Task = absl::AnyInvocable<void()>;

  // Drops the task if the queue is closed.
  void Push(Task task) {
    {
      const std::lock_guard lock(mutex_);
      if (closed_) return;
      tasks_.push_back(std::move(task));
    }
    changed_.notify_one();
  }

  // Moves all tasks to the empty `tasks`, if `wait` at least one. False once closed and drained.
  bool Take(std::deque<Task>& tasks, bool wait) {
    std::unique_lock lock(mutex_);
    if (wait) changed_.wait(lock, [this] { return closed_ || !tasks_.empty(); });
    tasks.swap(tasks_);
    return !closed_ || !tasks.empty();
  }

  void Close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    changed_.notify_one();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Task> tasks_;
  bool closed_ = false;
};

}  // namespace graphsub::server
