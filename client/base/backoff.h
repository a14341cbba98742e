#pragma once

#include <chrono>
#include <stop_token>

namespace graphsub::client {

// Returns after `time`, or sooner if `stop` is requested.
void Sleep(std::chrono::microseconds time, const std::stop_token& stop);

// The waits between attempts. They double up to a bound, with jitter, so that the clients of a
// restarted server do not all come back at once. Not thread-safe.
class Backoff {
 public:
  Backoff(std::chrono::microseconds first, std::chrono::microseconds longest)
      : next_(first), longest_(longest) {}

  std::chrono::microseconds Next();

 private:
  std::chrono::microseconds next_;
  std::chrono::microseconds longest_;
};

}  // namespace graphsub::client
