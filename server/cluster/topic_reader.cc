#include "server/cluster/topic_reader.h"

#include "absl/strings/str_cat.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

absl::Status ReadUntilOutage(const KafkaClient& client, const Follower& follower, bool recheck,
                             RecordSink& sink) {
  constexpr int kReadMillis = 100;
  absl::Status status;
  for (const std::optional<uint64_t> epoch = sink.epoch();
       status.ok() && epoch && epoch == sink.epoch();) {
    client.Poll(0);
    const KafkaPtr<rd_kafka_message_t, rd_kafka_message_destroy> message(
        rd_kafka_consume(client.topic(), 0, kReadMillis));
    if (message == nullptr) {
      sink.OnIdle();
      continue;
    }
    const auto offset = static_cast<uint64_t>(message->offset);
    const uint64_t position = follower.place().position;
    if (message->err == RD_KAFKA_RESP_ERR__AUTO_OFFSET_RESET) return absl::OutOfRangeError("");
    if (message->err == RD_KAFKA_RESP_ERR__PARTITION_EOF) {
      // The markers of a transaction take offsets, and show only in where the topic ends.
      if (offset > position) status = sink.Take(offset - 1, std::nullopt);
    } else if (message->err != 0) {
      spdlog::warn("Kafka: {}", rd_kafka_message_errstr(message.get()));
      sink.OnIdle();
    } else {
      const std::string_view value(static_cast<const char*>(message->payload), message->len);
      if (offset >= position) {
        status = sink.Take(offset, value);
      } else if (recheck && offset + 1 == position) {
        status = follower.Recheck(value);
      }
    }
  }
  return status;
}

absl::Status OutOfRange(const KafkaClient& client, uint64_t position, Duration timeout) {
  const absl::StatusOr<uint64_t> first = client.QueryFirst(Millis(timeout));
  if (first.ok() && position < *first) return PositionGone(position, *first);
  return TopicDiffers(absl::StrCat("there is no offset ", position));
}

}  // namespace

// A broker that comes back may have lost its newest records and taken others in their place, so
// after an outage, as at the start, reading begins one record early.
absl::Status ReadTopic(const KafkaClient& client, const Follower& follower, Duration timeout,
                       RecordSink& sink) {
  absl::Status status;
  for (bool recheck = true; status.ok() && sink.epoch();) {
    recheck &= follower.place().position > 0;
    const auto offset = static_cast<int64_t>(follower.place().position - (recheck ? 1 : 0));
    if (rd_kafka_consume_start(client.topic(), 0, offset) != 0) {
      return absl::InternalError(rd_kafka_err2str(rd_kafka_last_error()));
    }
    status = ReadUntilOutage(client, follower, recheck, sink);
    rd_kafka_consume_stop(client.topic(), 0);
    // Retention may have taken the record before the position, which is no loss.
    const bool out_of_range = absl::IsOutOfRange(status);
    if (out_of_range) {
      status = recheck ? absl::OkStatus() : OutOfRange(client, follower.place().position, timeout);
    }
    recheck = !out_of_range;
  }
  return status;
}

}  // namespace graphsub::server
