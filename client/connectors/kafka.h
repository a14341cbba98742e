#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/connectors/notice.h"

struct rd_kafka_s;
struct rd_kafka_conf_s;

namespace graphsub::client {

// By librdkafka's names, such as `bootstrap.servers`.
using KafkaSettings = std::map<std::string, std::string>;

// Owns a librdkafka client. One thread uses it.
class KafkaHandle {
 public:
  enum class Role : uint8_t { kProducer, kConsumer };

  // The `user`'s settings replace `defaults`, and are refused if they contradict `required`.
  static absl::StatusOr<std::unique_ptr<KafkaHandle>> Open(Role role, const KafkaSettings& user,
                                                           KafkaSettings defaults,
                                                           const KafkaSettings& required,
                                                           Notice notice);
  KafkaHandle(const KafkaHandle&) = delete;
  KafkaHandle& operator=(const KafkaHandle&) = delete;
  ~KafkaHandle();

  rd_kafka_s* get() const { return handle_; }

  // Unavailable if no broker answers in time, and NotFound if there is no such topic.
  absl::StatusOr<int32_t> CountPartitions(const std::string& topic);
  // The topic's max.message.bytes, if this client may know it.
  std::optional<int64_t> LargestBatch(const std::string& topic) const;

  // Unauthenticated if a broker has refused the login, and none has ever accepted it. Later on, a
  // refusal is waited out like any outage, since the settings have been right before.
  absl::Status login() const { return logged_in_ ? absl::OkStatus() : login_; }

  // The first failed delivery since the last call. OutOfRange if the record was too large.
  absl::Status TakeDeliveryFailure() { return std::exchange(delivery_failure_, {}); }

 private:
  explicit KafkaHandle(Notice notice) : notice_(std::move(notice)) {}
  void SetCallbacks(rd_kafka_conf_s* conf);
  void Refused(const std::string& reason);

  const Notice notice_;
  rd_kafka_s* handle_ = nullptr;
  absl::Status delivery_failure_;
  absl::Status login_;
  bool logged_in_ = false;
};

// Writes records to one topic, in order, and waits out any outage. One thread uses it.
class KafkaProducer {
 public:
  using Headers = std::vector<std::pair<std::string, std::string>>;

  // Fails if the login is refused, but not if Kafka is away.
  static absl::StatusOr<KafkaProducer> Open(const KafkaSettings& settings, std::string topic,
                                            Notice notice, std::stop_token stop);

  // Queues a record. Both calls fail with OutOfRange for one that is too large.
  absl::Status Produce(std::string_view key, std::string_view value, const Headers& headers);
  // Returns once all in-sync replicas have every queued record.
  absl::Status Flush();

 private:
  KafkaProducer(std::unique_ptr<KafkaHandle> handle, std::string topic, std::stop_token stop)
      : handle_(std::move(handle)), topic_(std::move(topic)), stop_(std::move(stop)) {}

  std::unique_ptr<KafkaHandle> handle_;
  std::string topic_;
  std::stop_token stop_;
};

}  // namespace graphsub::client
