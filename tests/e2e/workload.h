#pragma once

// Seeded traffic for the history checker, and the translation between it and the API's messages.

#include <cstdint>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "graphsub/v1/graphsub.pb.h"
#include "tests/e2e/history.h"

namespace graphsub::history {

// Over a few vertices, so that rows come and go all the time: an edge, a join whose rows repeat,
// a count, whose change is a removal and an addition, and last one with timers.
const std::vector<Model>& Models();

// Edges for those patterns, and others that only make the graph large enough for a checkpoint to
// take several commits. Most are in transactions, and a tick may come last.
Batch RandomBatch(const std::string& producer, uint64_t number, std::mt19937_64& random);

v1::Batch ToMessage(const Batch& batch);
Batch::Answer ToAnswer(const v1::Receipt& receipt);

// One reader of all models, over any number of calls. Not thread-safe.
class Watcher {
 public:
  Watcher(std::string name, bool durable);

  // Begins a call. A durable watcher resumes where its last call broke off.
  v1::SubscribeRequest Begin(std::optional<uint64_t> until = std::nullopt);
  // False if the response holds an error event.
  bool Record(const v1::SubscribeResponse& response);
  // The last call ended with OK at the final sequence.
  void ReachedTheEnd();

  // Whether its next call resumes each subscription.
  bool resumes() const;
  const std::string& name() const { return name_; }
  uint64_t greatest_sequence() const { return greatest_sequence_; }
  const std::vector<Session>& sessions() const { return sessions_; }

 private:
  Session& Current(size_t model) { return sessions_[sessions_.size() - cursors_.size() + model]; }

  std::string name_;
  bool durable_;
  std::string store_id_;
  std::vector<std::optional<uint64_t>> cursors_;
  std::vector<Session> sessions_;
  uint64_t greatest_sequence_ = 0;
};

}  // namespace graphsub::history
