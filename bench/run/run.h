#pragma once

// One timed run of one contender over a stream that is already in memory.

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "bench/contender/budget.h"
#include "bench/run/contenders.h"
#include "bench/run/workload.h"
#include "core/engine.h"

namespace graphsub::bench {

struct RunOptions {
  std::string engine{kDefaultContender};
  EngineOptions engine_options;
  Budget::Limits limits;

  // Each pattern is subscribed this many times. A parameter is NAME=VALUE, where `{}` in the
  // value stands for the number of the copy, from 0.
  uint64_t copies = 1;
  std::vector<std::string> parameters;
  bool subscribe_last = false;

  std::optional<Order> delete_order;  // If set, the stream is deleted again afterwards.
  uint64_t sample_every = 0;          // Updates; 0 for no samples.
};

struct Elapsed {
  double seconds = 0;
  double cpu_seconds = 0;
};

struct Report {
  // The run so far.
  struct Sample {
    uint64_t updates = 0;
    Elapsed elapsed;
    uint64_t added = 0;
    double growth_mb = 0;
  };

  std::string engine;
  std::string stopped;  // Which budget ran out, if any.

  uint64_t subscriptions = 0;
  Elapsed subscribing;
  double subscribe_mb = 0;

  uint64_t updates = 0;
  Elapsed applying;
  uint64_t deletes = 0;
  Elapsed deleting;

  uint64_t added = 0;
  uint64_t removed = 0;
  uint64_t sequence_sum = 0;

  double peak_rss_mb = 0;
  double growth_mb = 0;  // The peak, less what the loaded workload takes.
  std::vector<Sample> samples;
};

// Fails if a pattern is refused, or if the contender ends a subscription.
absl::StatusOr<Report> Run(const Workload& workload, const RunOptions& options);

// One line.
std::string ToJson(const Report& report);

}  // namespace graphsub::bench
