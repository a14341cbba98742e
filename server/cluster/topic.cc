#include "server/cluster/topic.h"

#include <algorithm>
#include <span>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "server/cluster/kafka_client.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

// Room for the largest request that the server takes by default.
constexpr int64_t kNewTopicMessageBytes = 65 << 20;
constexpr int64_t kUsualMessageBytes = 1'000'000;
// What Kafka's own framing adds to a record, generously.
constexpr int64_t kFramingBytes = 256;

using Event = KafkaPtr<rd_kafka_event_t, rd_kafka_event_destroy>;

absl::Status Failure(const std::string& action, rd_kafka_resp_err_t error,
                     const char* detail = nullptr) {
  const bool lasting = error == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED ||
                       error == RD_KAFKA_RESP_ERR_CLUSTER_AUTHORIZATION_FAILED ||
                       error == RD_KAFKA_RESP_ERR_TOPIC_EXCEPTION ||
                       error == RD_KAFKA_RESP_ERR_INVALID_CONFIG ||
                       error == RD_KAFKA_RESP_ERR_POLICY_VIOLATION;
  return {lasting ? absl::StatusCode::kPermissionDenied : absl::StatusCode::kUnavailable,
          absl::StrCat("cannot ", action, ": ", detail ? detail : rd_kafka_err2str(error))};
}

// Makes one request of the admin API. Its answer, or its timeout, always comes.
template <typename Request>
Event Ask(const KafkaClient& client, Request request) {
  const KafkaPtr<rd_kafka_queue_t, rd_kafka_queue_destroy> queue(
      rd_kafka_queue_new(client.handle()));
  request(queue.get());
  return Event(rd_kafka_queue_poll(queue.get(), -1));
}

absl::Status Create(const KafkaClient& client, int brokers) {
  const int replicas = std::clamp(brokers, 1, 3);
  const KafkaPtr<rd_kafka_NewTopic_t, rd_kafka_NewTopic_destroy> topic(
      rd_kafka_NewTopic_new(rd_kafka_topic_name(client.topic()), 1, replicas, nullptr, 0));
  if (topic == nullptr) return Failure("create it", RD_KAFKA_RESP_ERR_TOPIC_EXCEPTION);
  const KafkaSettings settings = {{"cleanup.policy", "delete"},
                                  {"retention.ms", "-1"},
                                  {"retention.bytes", "-1"},
                                  {"unclean.leader.election.enable", "false"},
                                  {"min.insync.replicas", std::to_string(std::min(replicas, 2))},
                                  {"max.message.bytes", std::to_string(kNewTopicMessageBytes)}};
  for (const auto& [name, value] : settings) {
    rd_kafka_NewTopic_set_config(topic.get(), name.c_str(), value.c_str());
  }
  const Event event = Ask(client, [&](rd_kafka_queue_t* queue) {
    rd_kafka_NewTopic_t* first = topic.get();
    rd_kafka_CreateTopics(client.handle(), &first, 1, nullptr, queue);
  });
  if (const auto error = rd_kafka_event_error(event.get())) return Failure("create it", error);
  size_t count = 0;
  const rd_kafka_topic_result_t* result = *rd_kafka_CreateTopics_result_topics(event.get(), &count);
  const rd_kafka_resp_err_t error = rd_kafka_topic_result_error(result);
  if (error != 0 && error != RD_KAFKA_RESP_ERR_TOPIC_ALREADY_EXISTS) {
    return Failure("create it", error, rd_kafka_topic_result_error_string(result));
  }
  if (error == 0) spdlog::info("created the topic, with replication factor {}", replicas);
  return absl::UnavailableError("it is being created");
}

absl::StatusOr<KafkaSettings> ReadSettings(const KafkaClient& client) {
  const KafkaPtr<rd_kafka_ConfigResource_t, rd_kafka_ConfigResource_destroy> resource(
      rd_kafka_ConfigResource_new(RD_KAFKA_RESOURCE_TOPIC, rd_kafka_topic_name(client.topic())));
  const Event event = Ask(client, [&](rd_kafka_queue_t* queue) {
    rd_kafka_ConfigResource_t* first = resource.get();
    rd_kafka_DescribeConfigs(client.handle(), &first, 1, nullptr, queue);
  });
  const std::string action = "read its settings";
  if (const auto error = rd_kafka_event_error(event.get())) return Failure(action, error);
  size_t count = 0;
  const rd_kafka_ConfigResource_t* found =
      *rd_kafka_DescribeConfigs_result_resources(event.get(), &count);
  if (const auto error = rd_kafka_ConfigResource_error(found)) return Failure(action, error);
  const rd_kafka_ConfigEntry_t** entries = rd_kafka_ConfigResource_configs(found, &count);
  KafkaSettings settings;
  for (const rd_kafka_ConfigEntry_t* entry : std::span(entries, count)) {
    const char* value = rd_kafka_ConfigEntry_value(entry);
    if (value != nullptr) settings[rd_kafka_ConfigEntry_name(entry)] = value;
  }
  return settings;
}

std::string Text(const Topic& topic, const std::string& name) {
  const auto found = topic.settings.find(name);
  return found == topic.settings.end() ? "" : found->second;
}

int64_t Number(const Topic& topic, const std::string& name, int64_t usual) {
  int64_t number = 0;
  return absl::SimpleAtoi(Text(topic, name), &number) ? number : usual;
}

}  // namespace

absl::StatusOr<Topic> DescribeTopic(const KafkaClient& client, int millis, bool create) {
  const rd_kafka_metadata_t* answer = nullptr;
  const auto error = rd_kafka_metadata(client.handle(), 0, client.topic(), &answer, millis);
  if (error != 0) return Failure("reach a broker", error);
  const KafkaPtr<const rd_kafka_metadata_t, rd_kafka_metadata_destroy> metadata(answer);
  if (metadata->topic_cnt != 1) return absl::UnavailableError("the broker does not describe it");
  const rd_kafka_metadata_topic_t& found = *metadata->topics;
  if (found.err == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART) {
    return create ? Create(client, metadata->broker_cnt) : absl::NotFoundError("it does not exist");
  }
  if (found.err != 0) return Failure("look it up", found.err);
  if (found.partition_cnt == 0) return absl::UnavailableError("it has no partition yet");

  Topic topic = {.partitions = found.partition_cnt, .replicas = found.partitions->replica_cnt};
  absl::StatusOr<KafkaSettings> settings = ReadSettings(client);
  if (absl::IsUnavailable(settings.status())) return settings.status();
  if (settings.ok()) topic.settings = *std::move(settings);
  return topic;
}

absl::StatusOr<std::vector<std::string>> JudgeTopic(const Topic& topic) {
  const auto refuse = [](const auto&... text) {
    return absl::FailedPreconditionError(absl::StrCat(text...));
  };
  if (topic.partitions != 1) {
    return refuse("it has ", topic.partitions, " partitions, and only one gives a single order");
  }
  if (absl::StrContains(Text(topic, "cleanup.policy"), "compact")) {
    return refuse("compaction would drop commands; set cleanup.policy=delete");
  }
  if (Text(topic, "unclean.leader.election.enable") == "true") {
    return refuse(
        "a leader that lacks acknowledged commands could be elected; set "
        "unclean.leader.election.enable=false");
  }
  const int64_t in_sync = Number(topic, "min.insync.replicas", 1);
  std::vector<std::string> warnings;
  if (topic.replicas < 2) {
    warnings.emplace_back(
        "it has one replica, so a crash of that broker's machine can lose acknowledged data");
  } else if (in_sync < 2 && !topic.settings.empty()) {
    warnings.emplace_back(
        "with min.insync.replicas=1, data can be acknowledged while only one broker has it");
  }
  if (topic.settings.empty()) {
    warnings.emplace_back("its settings cannot be checked without the right to DescribeConfigs");
  }
  if (Number(topic, "retention.ms", -1) >= 0 || Number(topic, "retention.bytes", -1) >= 0) {
    warnings.emplace_back(
        "it deletes old records (retention.ms, retention.bytes); after that a new server, or one "
        "that was away for longer, needs a backup to start from");
  }
  return warnings;
}

uint64_t MaxRecordBytes(const Topic& topic) {
  // Older brokers also refuse what would not fit into one segment.
  const int64_t most = std::min(Number(topic, "max.message.bytes", kUsualMessageBytes),
                                Number(topic, "segment.bytes", INT32_MAX));
  return std::clamp<int64_t>(most - kFramingBytes, 0, kNewTopicMessageBytes);
}

}  // namespace graphsub::server
