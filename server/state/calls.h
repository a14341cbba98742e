#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access/caller.h"
#include "server/state/jobs.h"
#include "server/state/journal.h"
#include "server/state/subscriptions.h"

namespace graphsub::server {

// A Subscribe, Query or Export call on its way to being opened.
struct PendingCall {
  CallId id = 0;
  Caller caller;
  std::string store_id;
  std::vector<SubscriptionSpec> specs;  // A query has one, and an export none.
  std::shared_ptr<Outbox> outbox;
};

// The calls that stream responses. Opening one gives a job, which ends early if the call does.
// Belongs to the engine's thread.
class Calls {
 public:
  Calls(Engine& engine, Registry& registry, EventWriter& events, Subscriptions& subscriptions,
        Journal& journal, const BrokerOptions& options, const stored::Identity& identity,
        Commit& commit)
      : engine_(engine),
        registry_(registry),
        events_(events),
        subscriptions_(subscriptions),
        journal_(journal),
        options_(options),
        identity_(identity),
        commit_(commit) {}

  // Refuses the call, or gives the indexes of the durable subscriptions to create first.
  absl::StatusOr<std::vector<size_t>> Check(const PendingCall& pending, bool over_memory) const;
  // For a call that Check has just passed with nothing to create.
  Job Subscribe(PendingCall pending);
  Job Query(PendingCall pending);
  Job Export(const PendingCall& pending);
  // Even a refusal waits for the commit, since it may tell of something that is not yet on disk.
  void Refuse(std::shared_ptr<Outbox> outbox, absl::Status reason);
  void Close(CallId id);

 private:
  absl::Status CheckAttach(const PendingCall& pending, const SubscriptionSpec& spec,
                           const Subscription& subscription) const;
  Call& Add(const PendingCall& pending);
  // Null once it has ended.
  Call* FindOpen(CallId id);
  void Attach(Call& call, uint32_t index, const SubscriptionSpec& spec, Subscription& subscription);
  void StartTransient(Call& call, uint32_t index, const Caller& caller, SubscriptionSpec& spec,
                      Load& load);
  void EndAtOnce(Call& call, uint32_t index, const Definition& definition,
                 const absl::Status& reason);
  void WriteExported(CallId id, const Update& update);
  // Ends a query or an export with OK.
  void Complete(Call& call);

  Engine& engine_;
  Registry& registry_;
  EventWriter& events_;
  Subscriptions& subscriptions_;
  Journal& journal_;
  const BrokerOptions& options_;
  const stored::Identity& identity_;
  Commit& commit_;
};

}  // namespace graphsub::server
