#pragma once

#include <prometheus/histogram.h>

#include <atomic>
#include <chrono>
#include <cstdint>

namespace graphsub::server {

// How long something takes, from 25 microseconds to 10 seconds. Thread-safe.
class Latency : public prometheus::Histogram {
 public:
  Latency()
      : Histogram({25e-6, 5e-5, 1e-4, 25e-5, 5e-4, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1,
                   0.25, 0.5, 1, 2.5, 5, 10}) {}

  void ObserveSince(std::chrono::steady_clock::time_point start) {
    Observe(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
};

// What the broker has done since it started. Only for people to watch: nothing depends on it. Any
// thread may add to it or read it.
struct Metrics {
  std::atomic<uint64_t> updates = 0;
  std::atomic<uint64_t> late_edges = 0;
  std::atomic<uint64_t> future_edges = 0;
  std::atomic<uint64_t> refused_batches = 0;
  std::atomic<uint64_t> events = 0;
  std::atomic<uint64_t> slow_readers = 0;
  std::atomic<uint64_t> work_limit_errors = 0;
  std::atomic<uint64_t> work_budget_errors = 0;
  Latency publish;
  Latency apply;
  Latency sync;
};

}  // namespace graphsub::server
