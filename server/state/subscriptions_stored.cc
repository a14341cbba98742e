// How durable subscriptions are saved and brought back.

#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/codec/errors.h"
#include "server/state/subscriptions.h"
#include "server/store/keys.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {

void Subscriptions::Save(const Subscription& subscription) {
  const Durable& durable = *subscription.durable;
  stored::Subscription record;
  WriteDefinition(subscription.definition, *record.mutable_definition());
  record.set_owner(std::string(subscription.owner));
  record.set_start_sequence(subscription.start_sequence);
  if (durable.acknowledged) record.set_acknowledged(*durable.acknowledged);
  if (durable.failure) {
    *record.mutable_error() = ErrorOf(durable.failure->reason);
    record.set_error_sequence(durable.failure->sequence);
  }
  commit_.writes.Put(Key(Table::kSubscription, {subscription.id}), record.SerializeAsString());
}

absl::Status Subscriptions::Load(std::string_view key, const stored::Subscription& record,
                                 Compiler& compiler) {
  const SubscriptionId id = KeyNumber(key, 0);
  const v1::Subscription& saved = record.definition();
  if (id == 0 || id > head_.last_subscription_id() || registry_.Find(id) != nullptr ||
      registry_.FindDurable(saved.name()) != nullptr ||
      record.start_sequence() > engine_.sequence()) {
    return Damaged(key, "it contradicts other records");
  }
  absl::StatusOr<Definition> definition =
      compiler.Compile(saved.pattern(), saved.parameters(), kNoSizeLimits);
  if (!definition.ok()) {
    return Damaged(key, absl::StrCat("the pattern of ", Quoted(saved.name()),
                                     " is refused: ", definition.status().message()));
  }
  definition->name = saved.name();

  auto durable = std::make_unique<Durable>();
  durable->backlog = std::make_shared<Backlog>(id, record.start_sequence());
  if (record.has_acknowledged()) durable->acknowledged = record.acknowledged();
  if (record.has_error()) {
    durable->failure = std::make_unique<Durable::Failure>(
        Durable::Failure{StatusOf(record.error()), record.error_sequence()});
  }
  registry_.Add({.id = id,
                 .definition = *std::move(definition),
                 .owner = record.owner(),
                 .start_sequence = record.start_sequence(),
                 .durable = std::move(durable)});
  return absl::OkStatus();
}

absl::Status Subscriptions::Recover(const RecordStore& store, Compiler& compiler,
                                    Archive& archive) {
  absl::Status status = ForEachRecord<stored::Subscription>(
      store, KeysOf(Table::kSubscription),
      [&](std::string_view key, const auto& record) { return Load(key, record, compiler); });
  if (!status.ok()) return status;

  status = ForEachRecord<stored::Trimmed>(
      store, KeysOf(Table::kTrimmed), [&](std::string_view key, const stored::Trimmed& trimmed) {
        const Subscription* subscription = registry_.Find(KeyNumber(key, 0));
        if (subscription == nullptr) return Damaged(key, "it belongs to no subscription");
        subscription->durable->backlog->first_kept = trimmed.first_kept();
        return absl::OkStatus();
      });
  if (!status.ok()) return status;

  absl::Status damage;
  status =
      store.Scan(KeysOf(Table::kEventChunk), [&](std::string_view key, std::string_view value) {
        Subscription* subscription = registry_.Find(KeyNumber(key, 0));
        const uint64_t last_sequence = KeyNumber(key, 1);
        if (subscription == nullptr || last_sequence > engine_.sequence() ||
            last_sequence < subscription->durable->backlog->first_kept) {
          damage = Damaged(key, "it contradicts other records");
          return false;
        }
        subscription->last_event = last_sequence;
        archive.Add(subscription->durable->backlog, key.size() + value.size(),
                    static_cast<Micros>(KeyNumber(key, 3)));
        return true;
      });
  return status.ok() ? damage : status;
}

void Subscriptions::Restart() {
  // What a subscription built up over many updates now has to be rebuilt in one go.
  constexpr uint64_t kRestartAllowance = 16;
  EngineOptions generous = options_.engine;
  if (__builtin_mul_overflow(generous.work_limit, kRestartAllowance, &generous.work_limit)) {
    generous.work_limit = 0;
  }
  engine_.SetOptions(generous);
  for (const auto& [id, subscription] : registry_.by_id()) {
    if (subscription->durable->failure) continue;
    const Definition& definition = subscription->definition;
    const absl::Status status =
        engine_.Subscribe(id, *definition.pattern, definition.parameters, nullptr);
    if (status.ok()) continue;
    spdlog::warn("durable subscription {} has ended: {}", Quoted(definition.name),
                 std::string(status.message()));
    Fail(*subscription, engine_.sequence() + 1, EngineRefusal(status));
  }
  engine_.SetOptions(options_.engine);
}

}  // namespace graphsub::server
