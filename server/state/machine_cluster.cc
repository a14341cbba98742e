// What a machine does only as a member of a cluster.

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/time/time.h"
#include "server/codec/errors.h"
#include "server/state/machine.h"
#include "server/store/keys.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

// The flags that `given` would need to agree with `current`.
std::string Differences(const stored::Settings& current, const stored::Settings& given) {
  std::vector<std::string> flags;
  const auto compare = [&flags](const char* flag, auto wanted, auto found, const auto& shown) {
    if (wanted != found) flags.push_back(absl::StrCat("--", flag, " ", shown));
  };
  compare("shards", current.shard_count(), given.shard_count(), current.shard_count());
  compare("keep", current.keep_only_subscribed(), given.keep_only_subscribed(),
          current.keep_only_subscribed() ? "subscribed" : "all");
  compare("retain", current.retain_micros(), given.retain_micros(),
          absl::FormatDuration(absl::Microseconds(current.retain_micros())));
  compare("clock-follows", current.clock_follows_ticks(), given.clock_follows_ticks(),
          current.clock_follows_ticks() ? "ticks" : "events");
  compare("work-limit", current.work_limit(), given.work_limit(), current.work_limit());
  compare("max-producers", current.max_producers(), given.max_producers(), current.max_producers());
  return absl::StrJoin(flags, " ");
}

}  // namespace

absl::Status Machine::Join(const stored::Join& join) {
  const stored::Settings& given = join.settings();
  if (!head_.has_settings()) {
    if (!store_id().empty()) {
      stored::Identity::Ancestor& ancestor = *identity_.add_ancestors();
      ancestor.set_store_id(store_id());
      ancestor.set_sequence(engine_.sequence());
    }
    identity_.set_store_id(join.store_id());
    commit_.writes.Put(Key(Table::kIdentity), identity_.SerializeAsString());
  } else {
    const stored::Settings& current = head_.settings();
    const std::string flags = Differences(current, given);
    if (flags.empty()) return absl::OkStatus();
    // Which edges were kept depends on which subscriptions shared a shard.
    const bool fixed =
        current.keep_only_subscribed() != given.keep_only_subscribed() ||
        (current.keep_only_subscribed() && current.shard_count() != given.shard_count());
    if (fixed || !join.reconfigure()) {
      return Refusal(v1::ERROR_REASON_NOT_SUPPORTED,
                     absl::StrCat("the cluster runs with ", flags, "; give this server the same",
                                  fixed ? " (--keep cannot change, nor can --shards under "
                                          "--keep subscribed)"
                                        : ", or change it for all servers with --reconfigure"));
    }
    spdlog::info("from sequence {} on the cluster runs with {}", engine_.sequence() + 1,
                 Differences(given, current));
  }
  *head_.mutable_settings() = given;
  UseClusterSettings();
  return absl::OkStatus();
}

void Machine::UseClusterSettings() {
  const stored::Settings& settings = head_.settings();
  options_.engine.retain.reset();
  if (settings.retain_micros() != 0) options_.engine.retain = settings.retain_micros();
  options_.engine.keep_only_subscribed = settings.keep_only_subscribed();
  options_.engine.clock_follows_ticks = settings.clock_follows_ticks();
  options_.engine.work_limit = settings.work_limit();
  options_.limits.max_producers = settings.max_producers();
  engine_.SetOptions(options_.engine);
  producers_.set_limit(settings.max_producers());
}

absl::Status Machine::RecoverMembership() {
  if (options_.shard) {
    if (head_.has_settings()) UseClusterSettings();
    return links_.Recover(store_);
  }
  if (!head_.has_settings()) return absl::OkStatus();
  if (!store_.restored() && !options_.reconfigure) {
    return absl::FailedPreconditionError(
        "it belongs to a cluster; give --kafka, or --reconfigure to leave the cluster for good");
  }
  left_cluster_ = true;
  head_.clear_settings();
  head_.clear_log_position();
  head_.clear_log_id();
  commit_.writes.DeleteRange(KeysOf(Table::kLink));
  head_.clear_shard();
  head_.clear_shard_count();
  return absl::OkStatus();
}

void Machine::TakeShard() {
  const Shard& shard = *options_.shard;
  if (head_.shard() == shard.index && head_.shard_count() == shard.count) return;
  std::vector<std::string> others;
  for (const auto& [id, subscription] : subscriptions_.registry().by_id()) {
    const std::string& name = subscription->definition.name;
    if (!shard.Holds(name)) others.push_back(name);
  }
  for (const std::string& name : others) {
    subscriptions_.Drop({.admin = true}, name).IgnoreError();
  }
  if (!others.empty()) spdlog::info("left {} subscriptions to other shards", others.size());
  head_.set_shard(shard.index);
  head_.set_shard_count(shard.count);
}

}  // namespace graphsub::server
