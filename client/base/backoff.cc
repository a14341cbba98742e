#include "client/base/backoff.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <random>
#include <utility>

namespace graphsub::client {

void Sleep(std::chrono::microseconds time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
}

std::chrono::microseconds Backoff::Next() {
  const auto most = std::exchange(next_, std::min(next_ * 2, longest_)).count();
  std::random_device random;
  return std::chrono::microseconds(std::uniform_int_distribution(most / 2, most)(random));
}

}  // namespace graphsub::client
