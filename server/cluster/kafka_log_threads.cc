// The log's three threads, one for each librdkafka handle.

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/cluster/kafka_client.h"
#include "server/cluster/kafka_log.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

constexpr int kPollMillis = 100;
constexpr Duration kHeartbeat = std::chrono::milliseconds(250);
constexpr Duration kLongestQuestion = std::chrono::seconds(2);
// Only another write could show that writing works again, so it is tried after this long.
constexpr Duration kWritePause = std::chrono::seconds(2);

}  // namespace

// A broker that comes back may have lost its newest records and taken others in their place, so
// after an outage, as at the start, reading begins one record early.
void KafkaLog::RunReader() {
  pthread_setname_np(pthread_self(), "kafka-reader");
  absl::Status status;
  for (bool recheck = true; status.ok();) {
    recheck &= follower_.place().position > 0;
    const auto offset = static_cast<int64_t>(follower_.place().position - (recheck ? 1 : 0));
    if (rd_kafka_consume_start(reader_->topic(), 0, offset) != 0) {
      status = absl::InternalError(rd_kafka_err2str(rd_kafka_last_error()));
      break;
    }
    status = ReadUntilOutage(recheck);
    rd_kafka_consume_stop(reader_->topic(), 0);
    // Retention may have taken the record before the position, which is no loss.
    const bool out_of_range = absl::IsOutOfRange(status);
    if (out_of_range) status = recheck ? absl::OkStatus() : OutOfRange();
    recheck = !out_of_range;
    const Lock lock(mutex_);
    if (stopping_) return;
  }
  Fail(status);
}

absl::Status KafkaLog::ReadUntilOutage(bool recheck) {
  Lock lock(mutex_);
  for (const uint64_t outages = outages_; !stopping_ && outages == outages_; lock.lock()) {
    lock.unlock();
    reader_->Poll(0);
    const KafkaPtr<rd_kafka_message_t, rd_kafka_message_destroy> message(
        rd_kafka_consume(reader_->topic(), 0, kPollMillis));
    if (message != nullptr && message->err == 0) {
      const std::string_view value(static_cast<const char*>(message->payload), message->len);
      const auto offset = static_cast<uint64_t>(message->offset);
      absl::Status status;
      if (offset >= follower_.place().position) {
        status = Take(offset, value);
      } else if (recheck && offset + 1 == follower_.place().position) {
        status = follower_.Recheck(value);
      }
      if (!status.ok()) return status;
      continue;
    }
    if (message != nullptr) {
      if (message->err == RD_KAFKA_RESP_ERR__AUTO_OFFSET_RESET) return absl::OutOfRangeError("");
      spdlog::warn("Kafka: {}", rd_kafka_message_errstr(message.get()));
    }
    const Lock held(mutex_);
    if (position_ < end_ && !starved_since_) starved_since_ = SteadyClock::now();
  }
  return absl::OkStatus();
}

absl::Status KafkaLog::OutOfRange() const {
  const uint64_t position = follower_.place().position;
  const absl::StatusOr<uint64_t> first = reader_->QueryFirst(Millis(options_.timeout));
  if (first.ok() && position < *first) return PositionGone(position, *first);
  return TopicDiffers(absl::StrCat("there is no offset ", position));
}

// One question serves all reads that came before it.
void KafkaLog::RunObserver() {
  pthread_setname_np(pthread_self(), "kafka-observer");
  for (Lock lock(mutex_); !stopping_;) {
    const Time asked = SteadyClock::now();
    const uint64_t position = position_;
    lock.unlock();
    absl::StatusOr<uint64_t> end =
        observer_->QueryEnd(Millis(std::min(options_.timeout, kLongestQuestion)));
    if (end.ok() && *end < position) {
      end = absl::UnavailableError("the topic ends before this server's position");
    }
    observer_->Poll(0);
    const bool all_down = observer_->TakeAllDown();

    lock.lock();
    all_down_ = !end.ok() && (all_down_ || all_down);
    unreachable_ = std::string(end.status().message());
    if (end.ok()) {
      last_answer_ = SteadyClock::now();
      end_ = *end;
      for (Waiter& waiter : waiters_) {
        if (!waiter.end && waiter.since < asked) waiter.end = end_;
      }
    }
    ReleaseWaiters(std::move(lock));
    UpdateHealth(Lock(mutex_));
    lock = Lock(mutex_);
    asked_.wait_for(lock, kHeartbeat, [&] {
      return stopping_ || (end.ok() && !waiters_.empty() && !waiters_.back().end);
    });
  }
}

// Also notices what only the passing of time shows, since the other two may be stuck in Kafka.
void KafkaLog::RunWriter() {
  pthread_setname_np(pthread_self(), "kafka-writer");
  while (true) {
    writer_->Poll(kPollMillis);
    Lock lock(mutex_);
    if (stopping_) return;
    if (writer_->write_error() != 0 && writer_outages_ == outages_) {
      unwritable_ = rd_kafka_err2str(writer_->write_error());
      unwritable_until_ = SteadyClock::now() + kWritePause;
    }
    UpdateHealth(std::move(lock));

    lock = Lock(mutex_);
    const uint64_t outages = outages_;
    if (writer_outages_ == outages && writer_->write_error() == 0) continue;
    lock.unlock();
    auto other = KafkaClient::Create(options_, KafkaClient::Role::kWriter);
    if (!other.ok()) {
      Fail(other.status());
      return;
    }
    lock.lock();
    writer_.swap(*other);
    writer_outages_ = outages;
    lock.unlock();  // Closing the old one takes a while.
  }
}

}  // namespace graphsub::server
