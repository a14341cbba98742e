// How Subscribe and Query calls are opened and closed.

#include "server/state/subscriptions.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "server/delivery/events.h"
#include "server/state/identity.h"

namespace graphsub::server {
namespace {

// Nothing for the beginning, with the snapshot.
std::optional<uint64_t> ResumePoint(const SubscriptionSpec& spec,
                                    const Subscription& subscription) {
  if (spec.after) return spec.after;
  if (subscription.durable->acknowledged) return subscription.durable->acknowledged;
  if (spec.skip_snapshot) return subscription.start_sequence;
  return std::nullopt;
}

class QuerySink final : public EventSink {
 public:
  QuerySink(EventWriter& events, Call& call) : events_(events), call_(call) {}

  void OnRow(SubscriptionId, uint64_t, Change, Row row) override {
    if (call_.closed) return;
    std::string& block = events_.Block(call_);
    const size_t start = wire::BeginMessage(v1::QueryResponse::kRowsFieldNumber, block);
    wire::AppendValues(v1::Row::kValuesFieldNumber, row, block);
    wire::EndMessage(start, block);
  }
  void OnError(SubscriptionId, uint64_t, const absl::Status&) override {}

 private:
  EventWriter& events_;
  Call& call_;
};

}  // namespace

absl::StatusOr<std::vector<size_t>> Subscriptions::Open(PendingCall& pending, bool over_memory) {
  absl::Status status = CheckStoreId(identity_, pending.store_id, 0);
  if (!status.ok()) return status;
  std::vector<size_t> missing;
  uint64_t added = 0;
  for (size_t i = 0; i < pending.specs.size(); ++i) {
    const SubscriptionSpec& spec = pending.specs[i];
    if (!spec.durable) {
      ++added;
    } else if (const Subscription* known = registry_.FindDurable(spec.definition.name)) {
      status = CheckAttach(pending, spec, *known);
    } else if (spec.after) {
      status = Refusal(
          v1::ERROR_REASON_NOT_FOUND,
          absl::StrCat("there is no durable subscription named ", Quoted(spec.definition.name),
                       " to resume; to start over, subscribe without a sequence"));
    } else if (!spec.creation) {
      ++added;
      missing.push_back(i);
    }
    if (!status.ok()) return AtIndex(status, "subscription", i);
  }
  const uint64_t limit = options_.limits.max_subscriptions;
  if (added > 0 && Exceeds(registry_.OwnedBy(pending.caller.name) + added, limit)) {
    return LimitRefusal(v1::ERROR_REASON_LIMIT_REACHED, "max-subscriptions",
                        absl::StrCat("a client may have at most ", limit, " subscriptions"));
  }
  if (added > 0 && over_memory) return OverMemory();
  if (!missing.empty()) return missing;

  Call& call = AddCall(pending);
  wire::AppendBytes(v1::SubscribeResponse::kStoreIdFieldNumber, identity_.store_id(),
                    events_.Block(call));
  for (uint32_t i = 0; i < pending.specs.size(); ++i) {
    SubscriptionSpec& spec = pending.specs[i];
    if (!spec.durable) {
      StartTransient(call, i, pending.caller, spec);
    } else if (Subscription* known = registry_.FindDurable(spec.definition.name)) {
      Attach(call, i, spec, *known);
    } else {
      Announce(call, i, spec.definition, engine_.sequence(), /*attached=*/false);
      AppendError(i, engine_.sequence(), spec.creation->ok() ? Dropped() : *spec.creation,
                  events_.Block(call));
      ++events_.DeliveryFor(call).ended;
    }
  }
  return missing;
}

absl::Status Subscriptions::CheckAttach(const PendingCall& pending, const SubscriptionSpec& spec,
                                        const Subscription& subscription) const {
  const std::string& name = subscription.definition.name;
  if (!MayRead(pending.caller, subscription)) return NotYours(name);
  if (!SamePattern(spec.definition, subscription.definition)) {
    return Refusal(v1::ERROR_REASON_PATTERN_MISMATCH,
                   absl::StrCat("durable subscription ", Quoted(name),
                                " exists with a different pattern or parameters; drop it first, "
                                "or choose another name"));
  }
  if (spec.after) {
    if (absl::Status status = CheckCursor(pending.store_id, *spec.after); !status.ok()) {
      return status;
    }
  }
  const std::optional<uint64_t> after = ResumePoint(spec, subscription);
  const uint64_t first_kept = subscription.durable->backlog->first_kept;
  const uint64_t start = subscription.start_sequence;
  if (after && *after < start && first_kept <= start) {
    return Refusal(v1::ERROR_REASON_EVENTS_GONE,
                   absl::StrCat("subscription ", Quoted(name), " began at sequence ", start,
                                ", and has no events before that. To read it from its beginning, "
                                "attach without a sequence"));
  }
  if (after ? *after + 1 < first_kept : first_kept > start) {
    return EventsGone(name, std::max(first_kept, start + 1) - 1);
  }
  return absl::OkStatus();
}

Call& Subscriptions::AddCall(const PendingCall& pending) {
  commit_.opened.push_back(pending.outbox);
  Call& call = registry_.calls()[pending.id];
  call.outbox = pending.outbox;
  return call;
}

void Subscriptions::Announce(Call& call, uint32_t index, const Definition& definition,
                             uint64_t sequence, bool attached) {
  v1::Started started;
  started.set_name(definition.name);
  for (const std::string& column : definition.pattern->columns()) started.add_columns(column);
  for (const std::string& warning : Warnings(*definition.pattern)) started.add_warnings(warning);
  started.set_attached(attached);
  AppendStarted(index, sequence, started, events_.Block(call));
}

void Subscriptions::StartTransient(Call& call, uint32_t index, const Caller& caller,
                                   SubscriptionSpec& spec) {
  if (call.closed) return;
  const SubscriptionId id = NextId();
  if (spec.definition.name.empty()) {
    spec.definition.name = options_.shard ? options_.shard->RandomName() : absl::StrCat("sub-", id);
  }
  const uint64_t sequence = engine_.sequence();
  Announce(call, index, spec.definition, sequence, /*attached=*/false);
  Subscription& subscription = registry_.Add({.id = id,
                                              .definition = std::move(spec.definition),
                                              .owner = caller.name,
                                              .start_sequence = sequence,
                                              .call = &call,
                                              .index = index});
  const absl::Status status =
      engine_.Subscribe(id, *subscription.definition.pattern, subscription.definition.parameters,
                        spec.skip_snapshot ? nullptr : &events_);
  if (!status.ok()) {
    Fail(subscription, sequence, EngineRefusal(status));
    return;
  }
  call.subscriptions.push_back(id);
  AppendSynced(index, sequence, events_.Block(call));
}

void Subscriptions::Attach(Call& call, uint32_t index, const SubscriptionSpec& spec,
                           Subscription& subscription) {
  if (call.closed) return;
  Detach(subscription,
         Refusal(v1::ERROR_REASON_TAKEN_OVER, "another client attached to the subscription"));
  subscription.call = &call;
  subscription.index = index;
  call.subscriptions.push_back(subscription.id);

  const Durable& durable = *subscription.durable;
  const std::optional<uint64_t> after = ResumePoint(spec, subscription);
  Announce(call, index, subscription.definition, after.value_or(subscription.start_sequence),
           /*attached=*/!spec.creation);
  auto backlog = std::make_unique<BacklogReader>(
      index, subscription.definition.name, durable.backlog, after, call.outbox->options().until);
  if (durable.failure) backlog->End(durable.failure->reason, durable.failure->sequence);
  events_.DeliveryFor(call).backlogs.push_back(std::move(backlog));
}

absl::Status Subscriptions::Query(const PendingCall& pending) {
  const Definition& definition = pending.specs.front().definition;
  Call& call = AddCall(pending);
  v1::QueryResponse first;
  for (const std::string& column : definition.pattern->columns()) first.add_columns(column);
  for (const std::string& warning : Warnings(*definition.pattern)) first.add_warnings(warning);
  std::string& block = events_.Block(call);
  first.AppendToString(&block);
  // Written even if 0, so that the response is never empty.
  wire::AppendNumber(v1::QueryResponse::kSequenceFieldNumber, engine_.sequence(), block);

  QuerySink sink(events_, call);
  const absl::Status status = engine_.Query(*definition.pattern, definition.parameters, sink);
  if (!status.ok()) {
    call.block.clear();
    return EngineRefusal(status);
  }
  ++events_.DeliveryFor(call).ended;
  return absl::OkStatus();
}

void Subscriptions::CloseCall(CallId id) {
  const auto found = registry_.calls().find(id);
  if (found == registry_.calls().end()) return;
  Call& call = found->second;
  for (const SubscriptionId member : call.subscriptions) {
    Subscription* subscription = registry_.Find(member);
    if (subscription == nullptr || subscription->call != &call) continue;
    subscription->call = nullptr;
    if (!subscription->durable) Remove(*subscription);
  }
  events_.Forget(call);
  registry_.calls().erase(found);
}

std::vector<std::string> Subscriptions::Warnings(const Pattern& pattern) const {
  const std::optional<Micros>& retain = options_.engine.retain;
  if (!retain || pattern.window() <= retain) return {};
  return {absl::StrCat("the window of ",
                       absl::FormatDuration(absl::Microseconds(*pattern.window())),
                       " is longer than the ", absl::FormatDuration(absl::Microseconds(*retain)),
                       " that the server retains edges (--retain); older ones cannot match")};
}

}  // namespace graphsub::server
