#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "core/engine.h"
#include "server/state/command.h"
#include "server/state/commit.h"
#include "server/state/journal.h"
#include "server/state/links.h"
#include "server/state/producers.h"
#include "server/state/subscriptions.h"

namespace graphsub::server {

// All state that the engine's thread owns. Commands go in and commits come out; it does no I/O
// after Recover.
//
// A batch and the events that it gave are in the same commit. So recovery never has to match
// again: it rebuilds the graph with no subscription, and starts the durable ones at its end.
class Machine {
 public:
  Machine(const BrokerOptions& options, OutboxContext& context);

  // Only reads. Whatever has to be written is in the first commit.
  absl::Status Recover(Compiler& compiler, Archive& archive);

  // In a cluster, before the first command: gives up the subscriptions of other shards.
  void TakeShard();

  absl::StatusOr<Outcome> Apply(Command& command, uint64_t position);

  // Calls `reply` when all that has happened so far is committed.
  void AfterCommit(absl::AnyInvocable<void(const absl::Status&)> reply) {
    commit_.replies.push_back(std::move(reply));
  }
  // Ends the commit that is being filled, with the next slice of any checkpoint.
  Commit Seal();
  bool checkpointing() const { return journal_.checkpointing(); }

  Engine& engine() { return engine_; }
  Subscriptions& subscriptions() { return subscriptions_; }
  const Producers& producers() const { return producers_; }
  // In a cluster, with the cluster's settings in place of the server's own.
  const BrokerOptions& options() const { return options_; }
  // Does not change once the server takes requests.
  const std::string& store_id() const { return identity_.store_id(); }
  uint64_t log_position() const { return head_.log_position(); }

 private:
  absl::Status RecoverIdentity();
  absl::Status PublishInTurn(Command& command, uint64_t position, v1::Receipt& receipt);
  absl::StatusOr<v1::Receipt> Publish(Command& command);
  void WarnOfClock(std::optional<Micros> before, v1::Receipt& receipt) const;
  absl::Status RecoverMembership();
  absl::Status Join(const stored::Join& join);
  void UseClusterSettings();

  BrokerOptions options_;
  const RecordStore& store_;
  Metrics& metrics_;
  Commit commit_;
  stored::Identity identity_;
  stored::Head head_;
  Engine engine_;
  Journal journal_;
  Producers producers_;
  Subscriptions subscriptions_;
  Links links_;
  uint64_t sealed_position_ = 0;
  bool left_cluster_ = false;
};

}  // namespace graphsub::server
