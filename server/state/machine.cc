#include "server/state/machine.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "server/state/identity.h"
#include "server/store/keys.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {

Machine::Machine(const BrokerOptions& options, OutboxContext& context)
    : options_(options),
      store_(context.store),
      metrics_(context.metrics),
      engine_(options.engine),
      journal_(engine_, options_, commit_.writes),
      producers_(options.limits.max_producers, head_),
      subscriptions_(engine_, context, options_, identity_, head_, commit_) {}

absl::Status Machine::Recover(Compiler& compiler, Archive& archive) {
  absl::Status status = ReadRecord(store_, Table::kHead, head_);
  if (status.ok()) status = journal_.Recover(store_);
  if (status.ok() && engine_.sequence() != head_.sequence()) {
    status = Damaged(
        Key(Table::kHead),
        absl::StrCat("the log ends at sequence ", engine_.sequence(), ", not ", head_.sequence()));
  }
  if (status.ok()) status = RecoverMembership();
  if (status.ok()) status = RecoverIdentity();
  if (status.ok()) status = producers_.Recover(store_);
  if (status.ok()) status = subscriptions_.Recover(store_, compiler, archive);
  if (status.ok()) subscriptions_.Restart();
  return status;
}

absl::Status Machine::RecoverIdentity() {
  absl::Status status = ReadRecord(store_, Table::kIdentity, identity_);
  const bool known = !identity_.store_id().empty();
  // In a cluster the log names the history, and a backup is a part of that same history.
  if (!status.ok() || options_.shard) return status;
  if (known && !store_.restored() && !left_cluster_) return status;
  if (known) {
    // The original may have gone on, and given the coming sequences other meanings.
    stored::Identity::Ancestor& ancestor = *identity_.add_ancestors();
    ancestor.set_store_id(identity_.store_id());
    ancestor.set_sequence(head_.sequence());
  } else if (head_.ByteSizeLong() != 0) {
    return Damaged(Key(Table::kIdentity), "it is missing");
  }
  identity_.set_store_id(NewStoreId());
  commit_.writes.Put(Key(Table::kIdentity), identity_.SerializeAsString());
  return absl::OkStatus();
}

absl::StatusOr<Outcome> Machine::Apply(Command& command, uint64_t position) {
  // Not before the log has accepted this store: a refused start must drop nothing.
  if (options_.shard) TakeShard();
  head_.set_log_position(position);
  const stored::Command& record = command.record;
  head_.set_log_id(record.id());
  const Caller caller = {.name = record.caller(), .admin = record.admin()};
  Outcome outcome;
  absl::Status status;
  switch (record.kind_case()) {
    case stored::Command::kPublish:
      status = PublishInTurn(command, position, outcome.receipt);
      break;
    case stored::Command::kDropProducer:
      status = producers_.Drop(caller.name, record.drop_producer().producer_id());
      break;
    case stored::Command::kCreate:
      for (SubscriptionSpec& spec : command.specs) {
        outcome.creations.push_back(subscriptions_.Create(caller, spec));
      }
      break;
    case stored::Command::kAcknowledge:
      status = subscriptions_.Acknowledge(caller, record.acknowledge());
      break;
    case stored::Command::kDrop: {
      const absl::StatusOr<uint64_t> dropped = subscriptions_.Drop(caller, record.drop().name());
      status = dropped.status();
      outcome.dropped = dropped.value_or(0);
      break;
    }
    case stored::Command::kJoin:
      status = Join(record.join());
      break;
    case stored::Command::KIND_NOT_SET:  // A record that only moves the position.
      break;
  }
  if (!status.ok()) return status;
  return outcome;
}

// The batches of a stream stand or fall with those before them.
absl::Status Machine::PublishInTurn(Command& command, uint64_t position, v1::Receipt& receipt) {
  const stored::Command& record = command.record;
  if (command.chain && !command.chain->ok()) return *command.chain;
  if (record.after() != 0 && !links_.Has(record.after())) {
    return Refusal(v1::ERROR_REASON_UNAVAILABLE, "the batch before this one was not applied");
  }
  absl::StatusOr<v1::Receipt> published = Publish(command);
  if (command.chain) *command.chain = published.status();
  if (!published.ok()) return published.status();
  if (record.has_after()) links_.Add(position, record.id(), commit_.writes);
  receipt = *std::move(published);
  receipt.set_store_id(store_id());
  return absl::OkStatus();
}

absl::StatusOr<v1::Receipt> Machine::Publish(Command& command) {
  const DecodedBatch& batch = *command.batch;
  absl::Status status = CheckStoreId(identity_, batch.header.store_id(), std::nullopt);
  if (!status.ok()) return status;
  absl::StatusOr<std::optional<v1::Receipt>> earlier = producers_.Check(command);
  if (!earlier.ok()) return earlier.status();
  if (*earlier) return **std::move(earlier);
  if (command.record.over_memory()) return OverMemory();

  v1::Receipt receipt;
  receipt.set_first_sequence(engine_.sequence() + 1);
  const std::optional<Micros> clock_before = engine_.clock();
  const SteadyClock::time_point start = SteadyClock::now();
  const ApplyResult result = subscriptions_.Apply(batch.updates);
  metrics_.apply.ObserveSince(start);
  metrics_.updates += batch.updates.size();
  receipt.set_last_sequence(engine_.sequence());
  receipt.set_merged_edges(result.merged_edges);
  receipt.set_future_edges(command.record.future_edges());
  metrics_.future_edges += receipt.future_edges();
  if (receipt.future_edges() > 0) WarnOfClock(clock_before, receipt);
  producers_.Record(command, receipt);
  if (store_.persistent()) {
    journal_.Record(std::move(*command.record.mutable_publish()), batch.updates.size(), result);
  }
  return receipt;
}

void Machine::WarnOfClock(std::optional<Micros> before, v1::Receipt& receipt) const {
  const Micros now = options_.now();
  const std::optional<Micros> clock = engine_.clock();
  if (options_.engine.clock_follows_ticks || clock == before ||
      clock <= now + kClockSlack.count()) {
    return;
  }
  const std::string warning = absl::StrCat(
      "an edge's time carried the clock ",
      absl::FormatDuration(absl::Seconds((*clock - now) / 1'000'000)),
      " past this machine's, so windows and --retain have let edges go early; for a live stream "
      "start the server with --clock wall --clock-follows ticks");
  receipt.add_warnings(warning);
  if (before <= now + kClockSlack.count()) spdlog::warn("{}", warning);
}

Commit Machine::Seal() {
  subscriptions_.Flush();
  WriteSet marks;
  producers_.Flush(marks);
  if (store_.persistent()) {
    commit_.writes.Take(marks);
    journal_.Advance();
    head_.set_sequence(engine_.sequence());
    // A position that lagged could leave the log although nothing was missed.
    const bool moved = std::exchange(sealed_position_, log_position()) != log_position();
    if (moved || !commit_.writes.empty()) {
      commit_.writes.Put(Key(Table::kHead), head_.SerializeAsString());
    }
  }
  commit_.sequence = engine_.sequence();
  return std::exchange(commit_, {});
}

}  // namespace graphsub::server
