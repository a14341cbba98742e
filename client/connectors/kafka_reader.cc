#include "client/connectors/kafka_reader.h"

#include <librdkafka/rdkafka.h>

#include <algorithm>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/base/backoff.h"

namespace graphsub::client {
namespace {

constexpr int kRequestMillis = 10'000;

using PartitionList = std::unique_ptr<rd_kafka_topic_partition_list_t,
                                      decltype(&rd_kafka_topic_partition_list_destroy)>;

PartitionList ToList(const std::map<Partition, int64_t>& offsets) {
  PartitionList list(rd_kafka_topic_partition_list_new(0), rd_kafka_topic_partition_list_destroy);
  for (const auto& [partition, offset] : offsets) {
    rd_kafka_topic_partition_list_add(list.get(), partition.first.c_str(), partition.second)
        ->offset = offset;
  }
  return list;
}

std::string Bytes(const void* data, size_t size) {
  return data == nullptr ? "" : std::string(static_cast<const char*>(data), size);
}

absl::Status ReadError(const rd_kafka_message_t& message) {
  const std::string text =
      absl::StrCat("Kafka topic ", message.rkt == nullptr ? "?" : rd_kafka_topic_name(message.rkt),
                   ", partition ", message.partition, ": ", rd_kafka_message_errstr(&message));
  switch (message.err) {
    case RD_KAFKA_RESP_ERR__AUTO_OFFSET_RESET:
      return absl::OutOfRangeError(
          text + "; the next record is no longer in the topic. To go on without the lost " +
          "records, run once with -X auto.offset.reset=earliest");
    // The client would go past records that it cannot read, or would never get any.
    case RD_KAFKA_RESP_ERR__FATAL:
    case RD_KAFKA_RESP_ERR__BAD_MSG:
    case RD_KAFKA_RESP_ERR__BAD_COMPRESSION:
    case RD_KAFKA_RESP_ERR__NOT_IMPLEMENTED:
    case RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED:
      return absl::InternalError(text);
    default:
      return absl::UnavailableError(text);
  }
}

}  // namespace

absl::StatusOr<KafkaReader> KafkaReader::Open(const KafkaSettings& settings,
                                              std::vector<std::string> topics,
                                              const std::string& group, Notice notice,
                                              const std::stop_token& stop) {
  auto handle = KafkaHandle::Open(
      KafkaHandle::Role::kConsumer, settings,
      {{"group.id", group}, {"auto.offset.reset", "error"}, {"fetch.wait.max.ms", "100"}},
      {{"enable.auto.commit", "false"}, {"enable.partition.eof", "true"}}, notice);
  if (!handle.ok()) return handle.status();
  rd_kafka_poll_set_consumer((*handle)->get());
  KafkaReader reader(*std::move(handle), std::move(notice));
  for (std::string& topic : topics) reader.partition_counts_[std::move(topic)] = 0;

  absl::Status status = reader.CountPartitions();
  if (absl::IsUnavailable(status)) reader.notice_(absl::StrCat(status.message(), "; trying again"));
  while (absl::IsUnavailable(status)) {
    if (stop.stop_requested()) return absl::CancelledError("cancelled");
    Sleep(std::chrono::milliseconds(200), stop);
    status = reader.CountPartitions();
  }
  if (!status.ok()) return status;
  if (char* const cluster = rd_kafka_clusterid(reader.handle_->get(), kRequestMillis)) {
    reader.cluster_ = cluster;
    rd_kafka_mem_free(reader.handle_->get(), cluster);
  }
  return reader;
}

absl::Status KafkaReader::CountPartitions() {
  absl::Status status;
  for (auto& [topic, count] : partition_counts_) {
    const absl::StatusOr<int32_t> counted = handle_->CountPartitions(topic);
    status = counted.status();
    if (!status.ok()) break;
    count = *counted;
  }
  counted_ = std::chrono::steady_clock::now();
  return status;
}

absl::StatusOr<std::map<Partition, int64_t>> KafkaReader::EndOffsets() const {
  std::map<Partition, int64_t> offsets;
  for (const auto& [topic, count] : partition_counts_) {
    for (int32_t partition = 0; partition < count; ++partition) {
      offsets[{topic, partition}] = RD_KAFKA_OFFSET_END;
    }
  }
  // Before librdkafka 2.3, asking for watermarks waits for ever while a leader is down.
  const PartitionList list = ToList(offsets);
  rd_kafka_resp_err_t error =
      rd_kafka_offsets_for_times(handle_->get(), list.get(), kRequestMillis);
  for (const rd_kafka_topic_partition_t& entry : std::span(list->elems, list->cnt)) {
    if (error == RD_KAFKA_RESP_ERR_NO_ERROR) error = entry.err;
    offsets[{entry.topic, entry.partition}] = entry.offset;
  }
  if (error != RD_KAFKA_RESP_ERR_NO_ERROR) {
    return absl::UnavailableError(absl::StrCat("Kafka's end offsets: ", rd_kafka_err2str(error)));
  }
  return offsets;
}

absl::Status KafkaReader::Start(const Offsets& offsets) {
  start_ = offsets;
  return AssignNew(start_);
}

absl::Status KafkaReader::AssignNew(const Offsets& offsets) {
  std::map<Partition, int64_t> added;
  for (const auto& [topic, count] : partition_counts_) {
    for (Partition partition(topic, 0); partition.second < count; ++partition.second) {
      if (!reached_end_.emplace(partition, false).second) continue;
      const auto known = offsets.next.find(partition);
      added[partition] = known == offsets.next.end() ? RD_KAFKA_OFFSET_BEGINNING : known->second;
    }
  }
  if (added.empty()) return absl::OkStatus();
  rd_kafka_error_t* const error = rd_kafka_incremental_assign(handle_->get(), ToList(added).get());
  if (error == nullptr) return absl::OkStatus();
  const std::string message = absl::StrCat("Kafka: ", rd_kafka_error_string(error));
  rd_kafka_error_destroy(error);
  return absl::InternalError(message);
}

absl::StatusOr<std::vector<KafkaRecord>> KafkaReader::Read() {
  constexpr size_t kMostRecords = 4096;
  constexpr size_t kMostBytes = 1024 * 1024;
  constexpr int kWaitMillis = 100;
  if (std::chrono::steady_clock::now() - counted_ > std::chrono::seconds(10)) {
    CountPartitions().IgnoreError();  // An outage only delays the news of a new partition.
    if (absl::Status status = AssignNew(start_); !status.ok()) return status;
  }

  std::vector<KafkaRecord> records;
  for (size_t bytes = 0; records.size() < kMostRecords && bytes < kMostBytes;) {
    const std::unique_ptr<rd_kafka_message_t, decltype(&rd_kafka_message_destroy)> message(
        rd_kafka_consumer_poll(handle_->get(), records.empty() ? kWaitMillis : 0),
        rd_kafka_message_destroy);
    if (!message) break;
    if (message->err == RD_KAFKA_RESP_ERR_NO_ERROR) {
      records.push_back({.partition = {rd_kafka_topic_name(message->rkt), message->partition},
                         .offset = message->offset,
                         .key = Bytes(message->key, message->key_len),
                         .value = Bytes(message->payload, message->len)});
      bytes += message->len + message->key_len;
    } else if (message->err == RD_KAFKA_RESP_ERR__PARTITION_EOF) {
      reached_end_[{rd_kafka_topic_name(message->rkt), message->partition}] = true;
    } else {
      absl::Status error = ReadError(*message);
      if (!absl::IsUnavailable(error)) return error;
      notice_(std::string(error.message()));
      break;
    }
  }
  return records;
}

bool KafkaReader::caught_up() const {
  return std::ranges::all_of(reached_end_, [](const auto& entry) { return entry.second; });
}

void KafkaReader::Report(const Offsets& offsets) const {
  rd_kafka_commit(handle_->get(), ToList(offsets.next).get(), /*async=*/1);
}

}  // namespace graphsub::client
