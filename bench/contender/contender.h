#pragma once

#include <cstddef>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine.h"
#include "core/value/update.h"

namespace graphsub::bench {

// A system under measurement. It numbers updates from 1, as the engine does. Not thread-safe.
class Contender {
 public:
  virtual ~Contender() = default;

  // Starts a subscription, and gives its current result to `sink`.
  virtual absl::Status Subscribe(SubscriptionId id, std::string_view pattern,
                                 const Parameters& parameters, EventSink& sink) = 0;

  // Returns how many updates it applied. Fewer than all means that its budget ran out: `sink` has
  // the events of exactly those, and the contender is of no further use.
  virtual absl::StatusOr<size_t> Apply(const UpdateBatch& batch, EventSink& sink) = 0;
};

}  // namespace graphsub::bench
