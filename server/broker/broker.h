#pragma once

// The server without its network. A request is decoded and checked on its caller's thread (a
// pattern on the compiler's), applied on the engine's, and answered from the committer's once all
// that came before it is on disk:
//
//   callers --> admission --> command log --> engine --> committer --> outboxes --> readers

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/any_invocable.h"
#include "absl/status/statusor.h"
#include "graphsub/v1/graphsub.pb.h"
#include "server/access/caller.h"
#include "server/base/options.h"
#include "server/broker/command_log.h"
#include "server/delivery/outbox.h"
#include "server/store/record_store.h"

namespace graphsub::server {

class Pipeline;

// Called exactly once, on any thread and perhaps before the call returns. It must not block.
template <typename T>
using Reply = absl::AnyInvocable<void(absl::StatusOr<T>)>;

struct Backup {
  uint64_t sequence = 0;
  std::unique_ptr<StoreCopy> files;
};

// Figures that can be read at any time, without waiting for the engine.
struct Gauges {
  uint64_t committed_sequence = 0;
  uint64_t request_bytes = 0;   // Accepted and not yet answered.
  uint64_t buffered_bytes = 0;  // Waiting for readers.
  uint64_t memory_bytes = 0;
  uint64_t disk_bytes = 0;
  bool log_available = true;
  bool store_writable = true;
};

// Figures that only the engine's thread can take.
struct Census {
  v1::GetStatusResponse status;  // Its fields about the graph and the subscriptions.
  uint64_t attached_lag = 0;     // The greatest, among subscriptions that have a reader.
  uint64_t detached_lag = 0;
  std::vector<std::string> busy;  // The names of a few subscriptions that keep the engine busy.
};

// Thread-safe, and no method but Open and Stop blocks. It checks ownership, but not roles.
class Broker {
 public:
  // Recovers what the store holds. `failed` is called once if a later write fails.
  static absl::StatusOr<std::unique_ptr<Broker>> Open(
      BrokerOptions options, std::unique_ptr<RecordStore> store,
      std::function<void(const absl::Status&)> failed = [](const absl::Status&) {},
      std::unique_ptr<CommandLog> log = std::make_unique<LocalLog>());
  // Stops. No reader may use an outbox afterwards.
  ~Broker();

  // Refuses new requests, answers the accepted ones, and lets each outbox end once it is read.
  void Stop();

  // Takes an encoded v1::Batch. Batches are applied in the order of the calls. If this returns an
  // error, the batch is not applied and `reply` is not called. For `chain`, see Command.
  absl::Status Publish(const Caller& caller, std::string batch, Reply<v1::Receipt> reply,
                       std::shared_ptr<absl::Status> chain = nullptr);
  // Calls `resume` once the engine has caught up enough for more batches.
  void WhenRoom(absl::AnyInvocable<void()> resume);
  void GetProducer(const Caller& caller, v1::GetProducerRequest request,
                   Reply<v1::GetProducerResponse> reply);
  void DropProducer(const Caller& caller, v1::DropProducerRequest request,
                    Reply<v1::DropProducerResponse> reply);

  // Each outbox gives the call's encoded responses, or its refusal. Read it to its end, or close
  // it.
  std::shared_ptr<Outbox> Subscribe(const Caller& caller, v1::SubscribeRequest request);
  std::shared_ptr<Outbox> Query(const Caller& caller, v1::QueryRequest request);
  std::shared_ptr<Outbox> Export(const Caller& caller, const v1::ExportRequest& request);

  void Acknowledge(const Caller& caller, v1::AcknowledgeRequest request,
                   Reply<v1::AcknowledgeResponse> reply);
  void DropSubscription(const Caller& caller, v1::DropSubscriptionRequest request,
                        Reply<v1::DropSubscriptionResponse> reply);
  void Replace(const Caller& caller, v1::ReplaceSubscriptionRequest request,
               Reply<v1::ReplaceSubscriptionResponse> reply);
  void GetNames(const Caller& caller, v1::GetNamesRequest request,
                Reply<v1::GetNamesResponse> reply);
  void Explain(const Caller& caller, v1::ExplainRequest request, Reply<v1::ExplainResponse> reply);
  // These three answer within a few seconds even inside a long batch, from what it has done so far.
  void List(const Caller& caller, v1::ListSubscriptionsRequest request,
            Reply<v1::ListSubscriptionsResponse> reply);
  void GetStatus(Reply<v1::GetStatusResponse> reply);
  void TakeCensus(Reply<Census> reply);

  void StartBackup(Reply<Backup> reply);

  const BrokerOptions& options() const;
  Gauges gauges() const;
  const Metrics& metrics() const;

 private:
  explicit Broker(std::unique_ptr<Pipeline> pipeline);

  absl::Status Enqueue(const Caller& caller, std::string batch, Reply<v1::Receipt> reply,
                       std::shared_ptr<absl::Status> chain);

  std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace graphsub::server
