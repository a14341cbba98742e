#include "client/cli/spool.h"

#include <utility>

#include "client/cli/output.h"

namespace graphsub::client::cli {

absl::Status Spool::Write(std::string text) {
  const MutexLock lock(mutex_);
  queue_.push_back(std::move(text));
  queued_.notify_one();
  return status_;
}

absl::Status Spool::Finish() {
  thread_.request_stop();
  thread_.join();
  const MutexLock lock(mutex_);
  return status_;
}

void Spool::Run(const std::stop_token& stop) {
  Output output;
  const MutexLock lock(mutex_);
  while (status_.ok() && queued_.wait(mutex_, stop, [&]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
    return !queue_.empty();
  })) {
    output.buffer() = std::move(queue_.front());
    queue_.pop_front();
    mutex_.unlock();
    const absl::Status written = output.Flush();
    mutex_.lock();
    status_ = written;
  }
}

}  // namespace graphsub::client::cli
