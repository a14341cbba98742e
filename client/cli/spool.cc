#include "client/cli/spool.h"

#include <utility>

#include "client/cli/output.h"

namespace graphsub::client::cli {

absl::Status Spool::Write(std::string text) {
  const std::scoped_lock lock(mutex_);
  queue_.push_back(std::move(text));
  queued_.notify_one();
  return status_;
}

absl::Status Spool::Finish() {
  thread_.request_stop();
  thread_.join();
  return status_;
}

void Spool::Run(const std::stop_token& stop) {
  Output output;
  std::unique_lock lock(mutex_);
  while (status_.ok() && queued_.wait(lock, stop, [&] { return !queue_.empty(); })) {
    output.buffer() = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    const absl::Status written = output.Flush();
    lock.lock();
    status_ = written;
  }
}

}  // namespace graphsub::client::cli
