#pragma once

// A trial is a history of commands, made from a seed, in which the engine must agree with the
// reference matcher.

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "client/cpp/data/update.h"
#include "client/cpp/data/value.h"
#include "core/engine.h"

namespace graphsub::test {

struct Step {
  enum class Kind : uint8_t {
    kUpdate,  // Joins the batch that the next step of any other kind applies.
    kEndBatch,
    kSubscribe,
    kSubscribeWithoutSnapshot,
    kUnsubscribe,
    kQuery,  // Also explains.
    // Begins an export, or writes `number` updates more of it. When it ends, the trial goes on with
    // an engine restored from it, as a server does after a crash.
    kExport,
    kSetOptions,  // Unless an export is under way.
  };

  Kind kind = Kind::kUpdate;
  client::Update update;
  uint64_t number = 0;  // The subscription.
  std::string pattern;
  std::map<std::string, client::Value> parameters;
  EngineOptions options;
};

struct Trial {
  EngineOptions options;
  int compare_every = 1;  // Updates.
  // The reference's steps for one result. A subscription that needs more is dropped.
  int64_t budget = 0;
  std::vector<Step> steps;
};

struct TrialShape {
  int vertices = 0;
  int edges = 0;
  int updates = 0;
  int subscriptions = 0;  // At one time.
  int compare_every = 1;
  int64_t budget = 0;
  int copies = 1;  // Above 1: each pattern has parameters, and about this many subscriptions.
  uint64_t work_limit = 0;  // The most that a trial may choose.
  bool keep_only_subscribed = false;
};

Trial MakeTrial(const TrialShape& shape, uint64_t seed);

// One line for each step.
std::string Describe(const Trial& trial);

}  // namespace graphsub::test
