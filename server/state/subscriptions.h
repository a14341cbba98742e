#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine.h"
#include "server/access/caller.h"
#include "server/state/commit.h"
#include "server/state/definition.h"
#include "server/state/event_writer.h"
#include "server/state/registry.h"
#include "server/store/records.pb.h"

namespace graphsub::server {

// A Subscribe or Query call on its way to being opened.
struct PendingCall {
  CallId id = 0;
  Caller caller;
  std::string store_id;
  std::vector<SubscriptionSpec> specs;  // A query has one.
  std::shared_ptr<Outbox> outbox;
};

// The life of subscriptions: starting, attaching, acknowledging and ending. Its effects go into
// the commit that is being filled. Belongs to the engine's thread.
class Subscriptions {
 public:
  Subscriptions(Engine& engine, OutboxContext& context, const BrokerOptions& options,
                const stored::Identity& identity, stored::Head& head, Commit& commit);

  // Loads the durable ones and notes their events in `archive`. Then Restart sets them going.
  absl::Status Recover(const RecordStore& store, Compiler& compiler, Archive& archive);
  void Restart();

  ApplyResult Apply(const UpdateBatch& batch);

  // Opens the call, unless durable subscriptions have to be created first: then it changes
  // nothing and returns their indexes.
  absl::StatusOr<std::vector<size_t>> Open(PendingCall& pending, bool over_memory);
  absl::Status Query(const PendingCall& pending);
  void CloseCall(CallId id);

  // One that exists counts as created.
  absl::Status Create(const Caller& caller, SubscriptionSpec& spec);
  absl::Status Acknowledge(const Caller& caller, const v1::AcknowledgeRequest& request);
  absl::StatusOr<uint64_t> Drop(const Caller& caller, const std::string& name);

  void Flush() { events_.Flush(); }
  const Registry& registry() const { return registry_; }

 private:
  absl::Status CheckAttach(const PendingCall& pending, const SubscriptionSpec& spec,
                           const Subscription& subscription) const;
  absl::Status CheckCursor(const std::string& store_id, uint64_t sequence) const;
  Call& AddCall(const PendingCall& pending);
  void Announce(Call& call, uint32_t index, const Definition& definition, uint64_t sequence,
                bool attached);
  void StartTransient(Call& call, uint32_t index, const Caller& caller, SubscriptionSpec& spec);
  void Attach(Call& call, uint32_t index, const SubscriptionSpec& spec, Subscription& subscription);
  void Detach(Subscription& subscription, const absl::Status& reason);
  void Fail(Subscription& subscription, uint64_t sequence, const absl::Status& reason);
  void Remove(Subscription& subscription);
  void Save(const Subscription& subscription);
  absl::Status Load(std::string_view key, const stored::Subscription& record, Compiler& compiler);
  SubscriptionId NextId();
  std::vector<std::string> Warnings(const Pattern& pattern) const;

  Engine& engine_;
  const BrokerOptions& options_;
  const stored::Identity& identity_;
  stored::Head& head_;
  Commit& commit_;
  Registry registry_;
  EventWriter events_;
};

absl::Status NoSuchSubscription(const std::string& name);
absl::Status NotYours(const std::string& name);
absl::Status OverMemory();

// Not even an admin reads another's events. Those made without authentication are an admin's.
inline bool MayRead(const Caller& caller, const Subscription& subscription) {
  return caller.name == subscription.owner ||
         (caller.admin && (caller.name.empty() || subscription.owner.empty()));
}

inline bool MayManage(const Caller& caller, const Subscription& subscription) {
  return caller.admin || caller.name == subscription.owner;
}

}  // namespace graphsub::server
