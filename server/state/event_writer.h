#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "core/engine.h"
#include "server/base/options.h"
#include "server/state/commit.h"
#include "server/state/registry.h"

namespace graphsub::server {

// Encodes the engine's rows into the commit that is being filled: as blocks for a call or, for a
// durable subscription, as chunks for the store. Belongs to the engine's thread.
class EventWriter final : public EventSink {
 public:
  // A subscription that has to be ended once the engine returns.
  struct Ending {
    SubscriptionId id;
    uint64_t sequence;
    absl::Status reason;
  };

  EventWriter(Engine& engine, Registry& registry, OutboxContext& context,
              const BrokerOptions& options, Commit& commit)
      : engine_(engine),
        registry_(registry),
        context_(context),
        options_(options),
        commit_(commit) {}

  void OnRow(SubscriptionId id, uint64_t sequence, Change change, Row row) override;
  void OnError(SubscriptionId id, uint64_t sequence, const absl::Status& reason) override;
  std::vector<Ending> TakeEndings() { return std::exchange(endings_, {}); }

  // The response that is being written for a call, with room for more.
  std::string& Block(Call& call);
  Delivery& DeliveryFor(Call& call);

  // Each must be called before its argument is destroyed.
  void Forget(Call& call);
  void Forget(Subscription& subscription);

  // Moves everything into the commit.
  void Flush();

 private:
  void StoreRow(Subscription& subscription, uint64_t sequence, Change change, Row row,
                bool continues);
  void Abandon(Subscription& subscription);
  void FlushChunk(Subscription& subscription);
  void FlushBlock(Call& call);
  void EndLargestCall();

  Engine& engine_;
  Registry& registry_;
  OutboxContext& context_;
  const BrokerOptions& options_;
  Commit& commit_;

  Subscription* previous_ = nullptr;  // That of the last row.
  std::vector<Call*> touched_calls_;
  std::vector<SubscriptionId> touched_durables_;
  uint64_t durable_bytes_ = 0;
  uint64_t chunk_serial_ = 0;
  uint64_t unmetered_rows_ = 0;
  std::string event_;
  std::vector<Ending> endings_;
};

}  // namespace graphsub::server
