#include "server/state/subscriptions.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/delivery/events.h"
#include "server/state/identity.h"
#include "server/store/keys.h"

namespace graphsub::server {

absl::Status NoSuchSubscription(const std::string& name) {
  return Refusal(v1::ERROR_REASON_NOT_FOUND, "there is no subscription named " + Quoted(name));
}

absl::Status NotYours(const std::string& name) {
  return Refusal(v1::ERROR_REASON_PERMISSION_DENIED,
                 absl::StrCat("subscription ", Quoted(name), " belongs to another client"));
}

absl::Status OverMemory() {
  return LimitRefusal(v1::ERROR_REASON_LIMIT_REACHED, "max-memory",
                      "the server is at its memory limit, and takes no puts or new subscriptions "
                      "until something is deleted");
}

Subscriptions::Subscriptions(Engine& engine, OutboxContext& context, const BrokerOptions& options,
                             const stored::Identity& identity, stored::Head& head, Commit& commit)
    : engine_(engine),
      options_(options),
      identity_(identity),
      head_(head),
      commit_(commit),
      events_(engine, registry_, context, options, commit) {}

ApplyResult Subscriptions::Apply(const UpdateBatch& batch) {
  ApplyResult result = engine_.Apply(batch, events_);
  for (const auto& [id, sequence, reason] : events_.TakeEndings()) {
    Fail(*registry_.Find(id), sequence, reason);
  }
  return result;
}

absl::Status Subscriptions::CheckCursor(const std::string& store_id, uint64_t sequence) const {
  absl::Status status = CheckStoreId(identity_, store_id, sequence);
  if (!status.ok() || sequence <= engine_.sequence()) return status;
  return Refusal(v1::ERROR_REASON_WRONG_STORE,
                 absl::StrCat("sequence ", sequence, " is not from this store, which is only at ",
                              engine_.sequence()));
}

void Subscriptions::Detach(Subscription& subscription, const absl::Status& reason) {
  if (Call* call = std::exchange(subscription.call, nullptr)) {
    events_.DeliveryFor(*call).notices.push_back({.index = subscription.index, .end = reason});
  }
}

absl::Status Subscriptions::Create(const Caller& caller, SubscriptionSpec& spec) {
  if (registry_.FindDurable(spec.definition.name) != nullptr) return absl::OkStatus();
  const SubscriptionId id = NextId();
  auto durable = std::make_unique<Durable>();
  durable->backlog = std::make_shared<Backlog>(id, engine_.sequence());
  Subscription& subscription = registry_.Add({.id = id,
                                              .definition = std::move(spec.definition),
                                              .owner = caller.name,
                                              .start_sequence = engine_.sequence(),
                                              .durable = std::move(durable)});
  absl::Status status =
      engine_.Subscribe(id, *subscription.definition.pattern, subscription.definition.parameters,
                        spec.skip_snapshot ? nullptr : &events_);
  if (!status.ok()) status = EngineRefusal(status);
  for (const EventWriter::Ending& ending : events_.TakeEndings()) status = ending.reason;
  if (status.ok()) {
    Save(subscription);
  } else {
    Remove(subscription);
  }
  return status;
}

absl::Status Subscriptions::Acknowledge(const Caller& caller,
                                        const v1::AcknowledgeRequest& request) {
  for (int i = 0; i < request.acknowledgements_size(); ++i) {
    const v1::Acknowledgement& entry = request.acknowledgements(i);
    const Subscription* subscription = registry_.FindDurable(entry.name());
    const absl::Status status = subscription == nullptr ? NoSuchSubscription(entry.name())
                                : !MayRead(caller, *subscription)
                                    ? NotYours(entry.name())
                                    : CheckCursor(request.store_id(), entry.sequence());
    if (!status.ok()) return AtIndex(status, "acknowledgement", i);
  }
  for (const v1::Acknowledgement& entry : request.acknowledgements()) {
    Subscription& subscription = *registry_.FindDurable(entry.name());
    std::optional<uint64_t>& acknowledged = subscription.durable->acknowledged;
    if (entry.sequence() < subscription.start_sequence || entry.sequence() <= acknowledged)
      continue;
    acknowledged = entry.sequence();
    Save(subscription);
  }
  return absl::OkStatus();
}

absl::StatusOr<uint64_t> Subscriptions::Drop(const Caller& caller, const std::string& name) {
  const std::vector<Subscription*> named = registry_.Named(name);
  if (named.empty()) return NoSuchSubscription(name);
  uint64_t dropped = 0;
  for (Subscription* subscription : named) {
    if (!MayManage(caller, *subscription)) continue;
    ++dropped;
    if (subscription->durable) {
      Detach(*subscription, Dropped());
      Remove(*subscription);
    } else {
      Fail(*subscription, engine_.sequence() + 1, Dropped());
    }
  }
  if (dropped == 0) return NotYours(name);
  return dropped;
}

void Subscriptions::Fail(Subscription& subscription, uint64_t sequence,
                         const absl::Status& reason) {
  Call* call = subscription.call;
  if (!subscription.durable) {
    if (sequence <= std::max(call->outbox->options().until, subscription.start_sequence)) {
      AppendError(subscription.index, sequence, reason, events_.Block(*call));
      ++events_.DeliveryFor(*call).ended;
    }
    Remove(subscription);
    return;
  }
  // The engine has ended it, and keeps its statistics until it is dropped.
  subscription.durable->failure =
      std::make_unique<Durable::Failure>(Durable::Failure{reason, sequence});
  Save(subscription);
  if (call != nullptr) {
    events_.DeliveryFor(*call).notices.push_back({subscription.index, reason, sequence});
  }
}

void Subscriptions::Remove(Subscription& subscription) {
  engine_.Unsubscribe(subscription.id);
  if (subscription.durable) {
    commit_.writes.Delete(Key(Table::kSubscription, {subscription.id}));
    commit_.dropped.push_back(subscription.durable->backlog);
  }
  events_.Forget(subscription);
  registry_.Remove(subscription);
}

SubscriptionId Subscriptions::NextId() {
  head_.set_last_subscription_id(head_.last_subscription_id() + 1);
  return head_.last_subscription_id();
}

}  // namespace graphsub::server
