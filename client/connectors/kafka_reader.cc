#include "client/connectors/kafka_reader.h"

#include <librdkafka/rdkafka.h>
#include <zlib.h>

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
      return absl::OutOfRangeError(text +
                                   "; the next record is no longer in the topic, or the topic was "
                                   "created again. To go on without the lost " +
                                   "records, run once with -X auto.offset.reset=earliest");
    case RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART:
    case RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC:
    case RD_KAFKA_RESP_ERR__UNKNOWN_PARTITION:
      return absl::AbortedError(text);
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

absl::Status Recreated(const Partition& partition) {
  return absl::FailedPreconditionError(absl::StrCat(
      "Kafka topic ", partition.first, ", partition ", partition.second,
      ", has other records than were read from it, so it was deleted and created again; to read "
      "it from its start, choose a new --name or use `graphsub drop-producer`"));
}

}  // namespace

std::string KafkaRecord::Place() const {
  return absl::StrCat(partition.first, "/", partition.second, "@", offset);
}

Landmark KafkaRecord::ToLandmark() const {
  uLong checksum = 0;
  for (const std::string& part : {std::to_string(timestamp), key, value}) {
    checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(part.data()), part.size());
  }
  return {.offset = offset, .checksum = static_cast<uint32_t>(checksum)};
}

absl::StatusOr<KafkaReader> KafkaReader::Open(const KafkaSettings& settings,
                                              std::vector<std::string> topics,
                                              const std::string& group, Notice notice,
                                              const std::stop_token& stop) {
  // No group is joined. The session's timeout only bounds how long an exit waits for a Report that
  // has found no coordinator, as on a new cluster.
  auto handle = KafkaHandle::Open(
      KafkaHandle::Role::kConsumer, settings,
      {{"group.id", group},
       {"auto.offset.reset", "error"},
       {"fetch.wait.max.ms", "100"},
       {"session.timeout.ms", "1000"}},
      {{"enable.auto.commit", "false"}, {"enable.partition.eof", "true"}}, notice);
  if (!handle.ok()) return handle.status();
  KafkaReader reader(*std::move(handle), std::move(notice));
  for (std::string& topic : topics) reader.partition_counts_[std::move(topic)] = 0;

  absl::Status status = reader.Persist([&] { return reader.CountPartitions(); }, stop);
  if (!status.ok()) return status;
  rd_kafka_poll_set_consumer(reader.handle_->get());
  if (char* const cluster = rd_kafka_clusterid(reader.handle_->get(), kRequestMillis)) {
    reader.cluster_ = cluster;
    rd_kafka_mem_free(reader.handle_->get(), cluster);
  }
  return reader;
}

absl::Status KafkaReader::Persist(const std::function<absl::Status()>& request,
                                  const std::stop_token& stop) {
  absl::Status status = request();
  if (absl::IsUnavailable(status)) notice_(absl::StrCat(status.message(), "; trying again"));
  while (absl::IsUnavailable(status)) {
    if (stop.stop_requested()) return absl::CancelledError("cancelled");
    Sleep(std::chrono::milliseconds(200), stop);
    status = request();
  }
  return status;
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

absl::Status KafkaReader::FindEdges(int64_t edge, std::map<Partition, int64_t>& offsets) const {
  for (const auto& [topic, count] : partition_counts_) {
    for (int32_t partition = 0; partition < count; ++partition) {
      offsets[{topic, partition}] = edge;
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
  if (error == RD_KAFKA_RESP_ERR_NO_ERROR) return absl::OkStatus();
  const std::string message = absl::StrCat("Kafka's offsets: ", rd_kafka_err2str(error));
  return error == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED
             ? absl::PermissionDeniedError(message)
             : absl::UnavailableError(message);
}

absl::StatusOr<Offsets> KafkaReader::Start(const Offsets& stored, bool from_end,
                                           const std::stop_token& stop) {
  std::map<Partition, int64_t> firsts;
  std::map<Partition, int64_t> ends;
  absl::Status status = Persist([&] { return FindEdges(RD_KAFKA_OFFSET_BEGINNING, firsts); }, stop);
  if (status.ok()) status = Persist([&] { return FindEdges(RD_KAFKA_OFFSET_END, ends); }, stop);
  if (!status.ok()) return status;

  Offsets start = stored;
  std::map<Partition, int64_t> fetch_from;
  for (const auto& [partition, first] : firsts) {
    const int64_t fresh = from_end ? ends[partition] : first;
    const int64_t next =
        start.next.emplace(partition, stored.whole_topics.contains(partition.first) ? 0 : fresh)
            .first->second;
    start.whole_topics.insert(partition.first);
    fetch_from[partition] = next;
    const auto landmark = stored.landmarks.find(partition);
    if (landmark == stored.landmarks.end() || landmark->second.offset < first ||
        landmark->second.offset >= std::min(next, ends[partition])) {
      continue;
    }
    fetch_from[partition] = landmark->second.offset;
    unchecked_.landmarks.insert(*landmark);
    unchecked_.next[partition] = next;
  }
  // Partitions are never taken from a topic.
  for (const auto& [partition, next] : stored.next) {
    if (partition_counts_.contains(partition.first) && !firsts.contains(partition)) {
      return Recreated(partition);
    }
  }
  status = AssignNew(fetch_from);
  if (!status.ok()) return status;
  return start;
}

// A partition that `offsets` lacks is new.
absl::Status KafkaReader::AssignNew(const std::map<Partition, int64_t>& offsets) {
  std::map<Partition, int64_t> added;
  for (const auto& [topic, count] : partition_counts_) {
    for (Partition partition(topic, 0); partition.second < count; ++partition.second) {
      if (!reached_end_.emplace(partition, false).second) continue;
      const auto known = offsets.find(partition);
      added[partition] = known == offsets.end() ? 0 : known->second;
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
    if (absl::Status status = AssignNew({}); !status.ok()) return status;
  }

  std::vector<KafkaRecord> records;
  for (size_t bytes = 0; records.size() < kMostRecords && bytes < kMostBytes;) {
    const std::unique_ptr<rd_kafka_message_t, decltype(&rd_kafka_message_destroy)> message(
        rd_kafka_consumer_poll(handle_->get(), records.empty() ? kWaitMillis : 0),
        rd_kafka_message_destroy);
    if (!message) break;
    const bool end = message->err == RD_KAFKA_RESP_ERR__PARTITION_EOF;
    if (end || message->err == RD_KAFKA_RESP_ERR_NO_ERROR) {
      KafkaRecord record = {.kind = KafkaRecord::Kind::kEnd,
                            .partition = {rd_kafka_topic_name(message->rkt), message->partition},
                            .offset = message->offset};
      if (end) {
        reached_end_[record.partition] = true;
      } else {
        using Kind = KafkaRecord::Kind;
        record.kind = message->payload == nullptr ? Kind::kTombstone : Kind::kValue;
        record.timestamp = rd_kafka_message_timestamp(message.get(), nullptr);
        record.key = Bytes(message->key, message->key_len);
        record.value = Bytes(message->payload, message->len);
        bytes += message->len + message->key_len;
      }
      if (absl::Status status = Accept(std::move(record), records); !status.ok()) return status;
    } else {
      absl::Status error = ReadError(*message);
      if (!absl::IsUnavailable(error)) return error;
      notice_(std::string(error.message()));
      break;
    }
  }
  return records;
}

// The first record of a partition is its landmark, unless compaction has removed that.
absl::Status KafkaReader::Accept(KafkaRecord record, std::vector<KafkaRecord>& records) {
  if (const auto landmark = unchecked_.landmarks.extract(record.partition);
      landmark && record.offset < unchecked_.next[record.partition]) {
    const bool same =
        record.kind != KafkaRecord::Kind::kEnd && record.ToLandmark() == landmark.mapped();
    return same ? absl::OkStatus() : Recreated(record.partition);
  }
  records.push_back(std::move(record));
  return absl::OkStatus();
}

bool KafkaReader::caught_up() const {
  return std::ranges::all_of(reached_end_, [](const auto& entry) { return entry.second; });
}

void KafkaReader::Report(const Offsets& offsets) const {
  rd_kafka_commit(handle_->get(), ToList(offsets.next).get(), /*async=*/1);
}

}  // namespace graphsub::client
