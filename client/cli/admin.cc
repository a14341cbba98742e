#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/cli/commands.h"
#include "client/cli/output.h"
#include "client/cli/record.h"
#include "client/cli/table.h"
#include "client/cpp/data/text.h"

namespace graphsub::client::cli {
namespace {

void Sort(const std::string& key, std::vector<SubscriptionInfo>& infos) {
  if (key == "name") {
    std::ranges::stable_sort(infos, {}, &SubscriptionInfo::name);
  } else if (!key.empty()) {
    std::ranges::stable_sort(infos, std::greater(), [&](const SubscriptionInfo& info) {
      if (key == "events") return info.added + info.removed;
      return key == "lag" ? info.lag : info.work;
    });
  }
}

std::string StateOf(const SubscriptionInfo& info) {
  if (!info.error.ok()) return "failed";
  if (!info.durable) return "attached";
  return info.attached ? "durable, attached" : "durable, detached";
}

std::string Abridged(std::string pattern) {
  constexpr size_t kMostBytes = 60;
  std::ranges::replace_if(pattern, absl::ascii_isspace, ' ');
  absl::RemoveExtraAsciiWhitespace(&pattern);
  if (pattern.size() <= kMostBytes) return Printable(pattern);
  pattern.resize(kMostBytes - 3);
  while (!IsUtf8(pattern)) pattern.pop_back();
  return Printable(pattern) + "...";
}

void WriteTable(const std::vector<SubscriptionInfo>& infos, std::string& out) {
  const bool owned =
      std::ranges::any_of(infos, [](const auto& info) { return !info.owner.empty(); });
  Table table;
  const auto add = [&](std::vector<std::string> cells) {
    if (!owned) cells.erase(cells.begin() + 1);
    table.Add(std::move(cells));
  };
  add({"NAME", "OWNER", "STATE", "ADDED", "REMOVED", "LAG", "WORK", "ERRORS", "PATTERN"});
  for (const SubscriptionInfo& info : infos) {
    add({Printable(info.name), Printable(info.owner), StateOf(info), WithCommas(info.added),
         WithCommas(info.removed), WithCommas(info.lag), WithCommas(info.work),
         WithCommas(info.expression_errors), Abridged(info.pattern)});
  }
  table.WriteTo(out);
  for (const SubscriptionInfo& info : infos) {
    if (info.error.ok()) continue;
    out += Printable(absl::StrCat(info.name, " failed: ", info.error.message())) + "\n";
  }
}

void WriteJson(const SubscriptionInfo& info, std::string& out) {
  std::vector<Field> parameters;
  parameters.reserve(info.parameters.size());
  for (const auto& [name, value] : info.parameters) parameters.emplace_back(name, value);
  AppendRecord({{"name", info.name},
                {"pattern", info.pattern},
                {"parameters", Object(parameters)},
                {"owner", info.owner},
                {"durable", info.durable},
                {"attached", info.attached},
                {"start_sequence", Number(info.start_sequence)},
                {"events", Number(info.added + info.removed)},
                {"added", Number(info.added)},
                {"removed", Number(info.removed)},
                {"lag", Number(info.lag)},
                {"work", Number(info.work)},
                {"expression_errors", Number(info.expression_errors)},
                {"acknowledged_sequence",
                 info.acknowledged_sequence ? Number(*info.acknowledged_sequence) : Value()},
                {"resumable_after", info.durable ? Number(info.resumable_after) : Value()},
                {"error", info.error.ok() ? Value() : Value(std::string(info.error.message()))}},
               out);
}

void WriteTable(const ServerStatus& status, std::string& out) {
  Table table;
  table.Add({"server", Printable(absl::StrCat(status.address, ", version ", status.version))});
  table.Add(
      {"uptime",
       absl::AsciiStrToLower(
           FormatDuration(std::chrono::floor<std::chrono::seconds>(status.uptime)).substr(2))});
  table.Add({"store", Printable(status.store_id)});
  if (status.shard_count > 1) {
    table.Add({"shard", absl::StrCat(status.shard, " of 0 to ", status.shard_count - 1)});
  }
  table.Add({"sequence", std::to_string(status.sequence)});
  table.Add({"clock", status.clock ? FormatTime(*status.clock) : "not set"});
  table.Add({"vertices", WithCommas(status.vertices)});
  table.Add({"edges", WithCommas(status.edges)});
  table.Add({"subscriptions", absl::StrCat(WithCommas(status.subscriptions), " (",
                                           WithCommas(status.durable_subscriptions), " durable)")});
  table.Add({"streams", WithCommas(status.streams)});
  table.Add({"trie nodes", WithCommas(status.trie_nodes)});
  table.Add({"view entries", WithCommas(status.view_entries)});
  table.Add({"memory", ByteSize(status.memory_bytes)});
  table.Add({"disk", status.persistent ? ByteSize(status.disk_bytes) : "none (in memory)"});
  table.WriteTo(out);
}

void WriteJson(const ServerStatus& status, std::string& out) {
  std::vector<Field> limits;
  limits.reserve(status.limits.size());
  for (const auto& [name, limit] : status.limits) limits.emplace_back(name, Number(limit));
  AppendRecord({{"sequence", Number(status.sequence)},
                {"vertices", Number(status.vertices)},
                {"edges", Number(status.edges)},
                {"subscriptions", Number(status.subscriptions)},
                {"durable_subscriptions", Number(status.durable_subscriptions)},
                {"clock", status.clock ? Value(*status.clock) : Value()},
                {"address", status.address},
                {"version", status.version},
                {"store_id", status.store_id},
                {"persistent", status.persistent},
                {"shard", status.shard},
                {"shard_count", status.shard_count},
                {"streams", Number(status.streams)},
                {"trie_nodes", Number(status.trie_nodes)},
                {"view_entries", Number(status.view_entries)},
                {"memory_bytes", Number(status.memory_bytes)},
                {"disk_bytes", Number(status.disk_bytes)},
                {"uptime_seconds", status.uptime / std::chrono::seconds(1)},
                {"limits", Object(limits)}},
               out);
}

}  // namespace

absl::Status RunList(const Arguments& arguments, const std::stop_token& stop) {
  const absl::StatusOr<Client> client = Connect(arguments, stop);
  if (!client.ok()) return client.status();
  absl::StatusOr<std::vector<SubscriptionInfo>> infos = client->ListSubscriptions();
  if (!infos.ok()) return infos.status();
  Sort(arguments.sort, *infos);
  Output output;
  if (WantsTable(arguments)) {
    WriteTable(*infos, output.buffer());
  } else {
    for (const SubscriptionInfo& info : *infos) WriteJson(info, output.buffer());
  }
  return output.Flush();
}

absl::Status RunDrop(const Arguments& arguments, const std::stop_token& stop) {
  const absl::StatusOr<Client> client = Connect(arguments, stop);
  if (!client.ok()) return client.status();
  const absl::StatusOr<uint64_t> dropped = client->Drop(arguments.name);
  if (dropped.ok() && !arguments.quiet) {
    Say("dropped " + Count(*dropped, "subscription") + " named " + Quoted(arguments.name));
  }
  return dropped.status();
}

absl::Status RunStatus(const Arguments& arguments, const std::stop_token& stop) {
  const absl::StatusOr<Client> client = Connect(arguments, stop);
  if (!client.ok()) return client.status();
  const absl::StatusOr<ServerStatus> status = client->GetStatus();
  if (!status.ok()) return status.status();
  Output output;
  if (WantsTable(arguments)) {
    WriteTable(*status, output.buffer());
  } else {
    WriteJson(*status, output.buffer());
  }
  return output.Flush();
}

absl::Status RunBackup(const Arguments& arguments, const std::stop_token& stop) {
  const absl::StatusOr<Client> client = Connect(arguments, stop);
  if (!client.ok()) return client.status();
  const absl::StatusOr<BackupInfo> info = client->Backup(arguments.directory);
  if (!info.ok()) return info.status();
  if (!arguments.quiet) {
    Say(absl::StrCat("copied ", ByteSize(info->bytes), ", up to sequence ", info->sequence,
                     "; to start from it: graphsub-server --data-dir ", arguments.directory));
  }
  if (arguments.format != "jsonl") return absl::OkStatus();
  Output output;
  AppendRecord({{"sequence", Number(info->sequence)}, {"bytes", Number(info->bytes)}},
               output.buffer());
  return output.Flush();
}

}  // namespace graphsub::client::cli
