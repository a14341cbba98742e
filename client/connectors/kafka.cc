#include "client/connectors/kafka.h"

#include <librdkafka/rdkafka.h>

#include <algorithm>
#include <array>
#include <span>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace graphsub::client {
namespace {

constexpr int kProbeMillis = 2000;

absl::Status DeliveryError(rd_kafka_resp_err_t error) {
  const bool too_large = error == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE ||
                         error == RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE;
  return {too_large ? absl::StatusCode::kOutOfRange : absl::StatusCode::kInternal,
          absl::StrCat("Kafka did not take a record (", rd_kafka_err2str(error), ")")};
}

}  // namespace

absl::StatusOr<std::unique_ptr<KafkaHandle>> KafkaHandle::Open(Role role, const KafkaSettings& user,
                                                               KafkaSettings defaults,
                                                               const KafkaSettings& required,
                                                               Notice notice) {
  KafkaSettings settings = std::move(defaults);
  settings.emplace("client.id", "graphsub");
  settings.emplace("log_level", user.contains("debug") ? "7" : "3");
  for (const auto& [name, value] : user) settings[name] = value;
  for (const auto& [name, value] : required) {
    if (settings.emplace(name, value).first->second != value) {
      return absl::InvalidArgumentError(absl::StrCat("the Kafka setting ", name, " must be ", value,
                                                     ", or records could be lost"));
    }
  }

  std::unique_ptr<KafkaHandle> handle(new KafkaHandle(std::move(notice)));
  std::unique_ptr<rd_kafka_conf_t, decltype(&rd_kafka_conf_destroy)> conf(rd_kafka_conf_new(),
                                                                          rd_kafka_conf_destroy);
  std::array<char, 512> error{};
  for (const auto& [name, value] : settings) {
    if (rd_kafka_conf_set(conf.get(), name.c_str(), value.c_str(), error.data(), error.size()) !=
        RD_KAFKA_CONF_OK) {
      return absl::InvalidArgumentError(absl::StrCat("Kafka: ", error.data()));
    }
  }
  handle->SetCallbacks(conf.get());
  rd_kafka_conf_t* const given = conf.release();  // The client owns it, but only on success.
  handle->handle_ = rd_kafka_new(role == Role::kProducer ? RD_KAFKA_PRODUCER : RD_KAFKA_CONSUMER,
                                 given, error.data(), error.size());
  if (handle->handle_ == nullptr) {
    conf.reset(given);
    return absl::InvalidArgumentError(absl::StrCat("Kafka: ", error.data()));
  }
  return handle;
}

void KafkaHandle::SetCallbacks(rd_kafka_conf_t* conf) {
  rd_kafka_conf_set_opaque(conf, this);
  rd_kafka_conf_set_log_cb(conf, [](const rd_kafka_t* kafka, int, const char*, const char* text) {
    const auto* self = static_cast<KafkaHandle*>(rd_kafka_opaque(kafka));
    self->notice_(absl::StrCat("Kafka: ", text));
  });
  // The log has these too. librdkafka recovers by itself, or else fails a record or a poll.
  rd_kafka_conf_set_error_cb(conf, [](rd_kafka_t*, int error, const char* reason, void* self) {
    // A connection that is lost during the login has this code as well.
    if (error == RD_KAFKA_RESP_ERR__AUTHENTICATION && !absl::StrContains(reason, "Local: ")) {
      static_cast<KafkaHandle*>(self)->Refused(reason);
    }
  });
  rd_kafka_conf_set_dr_msg_cb(conf, [](rd_kafka_t*, const rd_kafka_message_t* record, void* self) {
    if (record->err != RD_KAFKA_RESP_ERR_NO_ERROR) {
      static_cast<KafkaHandle*>(self)->delivery_failure_.Update(DeliveryError(record->err));
    } else {
      static_cast<KafkaHandle*>(self)->logged_in_ = true;
    }
  });
}

void KafkaHandle::Refused(const std::string& reason) {
  std::string message = "Kafka refused the login: " + reason;
  constexpr int kFirstRightScram = 0x02060100;
  if (absl::StrContains(reason, "SCRAM") && rd_kafka_version() < kFirstRightScram) {
    absl::StrAppend(&message, "\nEven with the right password, this librdkafka (",
                    rd_kafka_version_str(),
                    ") cannot log in to Kafka 4 with SCRAM. That needs librdkafka 2.6.1 or later; "
                    "or use PLAIN over TLS, or a client certificate.");
  }
  login_ = absl::UnauthenticatedError(message);
}

KafkaHandle::~KafkaHandle() {
  // No group was joined, and closing a consumer would wait for a broker that may be away.
  if (handle_ != nullptr) rd_kafka_destroy_flags(handle_, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
}

absl::StatusOr<int32_t> KafkaHandle::CountPartitions(const std::string& topic) {
  rd_kafka_topic_t* const named = rd_kafka_topic_new(handle_, topic.c_str(), nullptr);
  if (named == nullptr) return absl::InvalidArgumentError(topic + " cannot be a topic's name");
  const rd_kafka_metadata_t* metadata = nullptr;
  rd_kafka_resp_err_t error = rd_kafka_metadata(handle_, 0, named, &metadata, kProbeMillis);
  rd_kafka_topic_destroy(named);
  int32_t partitions = 0;
  if (error == RD_KAFKA_RESP_ERR_NO_ERROR) {
    for (const auto& entry : std::span(metadata->topics, metadata->topic_cnt)) {
      error = entry.err;
      partitions = entry.partition_cnt;
    }
    rd_kafka_metadata_destroy(metadata);
    logged_in_ = true;
  }
  if (!logged_in_) {
    rd_kafka_poll(handle_, 0);
    if (!login_.ok()) return login_;
  }
  const std::string message = absl::StrCat("Kafka topic ", topic, ": ", rd_kafka_err2str(error));
  switch (error) {
    case RD_KAFKA_RESP_ERR_NO_ERROR:
      return partitions;
    case RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART:
    case RD_KAFKA_RESP_ERR_TOPIC_EXCEPTION:
      return absl::NotFoundError(message);
    case RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED:
      return absl::PermissionDeniedError(message);
    default:
      return absl::UnavailableError(message);
  }
}

std::optional<int64_t> KafkaHandle::LargestBatch(const std::string& topic) const {
  rd_kafka_queue_t* const queue = rd_kafka_queue_new(handle_);
  rd_kafka_ConfigResource_t* asked =
      rd_kafka_ConfigResource_new(RD_KAFKA_RESOURCE_TOPIC, topic.c_str());
  rd_kafka_DescribeConfigs(handle_, &asked, 1, nullptr, queue);
  rd_kafka_ConfigResource_destroy(asked);
  rd_kafka_event_t* const event = rd_kafka_queue_poll(queue, kProbeMillis);
  std::optional<int64_t> largest;
  if (event != nullptr && rd_kafka_event_error(event) == RD_KAFKA_RESP_ERR_NO_ERROR) {
    size_t count = 0;
    const rd_kafka_ConfigResource_t** const resources = rd_kafka_DescribeConfigs_result_resources(
        rd_kafka_event_DescribeConfigs_result(event), &count);
    const rd_kafka_ConfigEntry_t** const entries =
        count == 0 ? nullptr : rd_kafka_ConfigResource_configs(resources[0], &count);
    for (const rd_kafka_ConfigEntry_t* entry : std::span(entries, count)) {
      const char* const value = rd_kafka_ConfigEntry_value(entry);
      if (int64_t bytes = 0;
          rd_kafka_ConfigEntry_name(entry) == std::string_view("max.message.bytes") &&
          value != nullptr && absl::SimpleAtoi(value, &bytes)) {
        largest = bytes;
      }
    }
  }
  rd_kafka_event_destroy(event);
  rd_kafka_queue_destroy(queue);
  return largest;
}

absl::StatusOr<KafkaProducer> KafkaProducer::Open(const KafkaSettings& settings, std::string topic,
                                                  Notice notice, std::stop_token stop) {
  // Idempotence keeps order across retries, and makes librdkafka insist on acks=all. The
  // partitioner is that of Java's client, so that a key goes where other producers put it.
  const auto open = [&](int64_t batch_bytes) {
    return KafkaHandle::Open(KafkaHandle::Role::kProducer, settings,
                             {{"message.timeout.ms", "0"},
                              {"partitioner", "murmur2_random"},
                              {"batch.size", std::to_string(batch_bytes)}},
                             {{"enable.idempotence", "true"}}, notice);
  };
  // A topic's limit holds for a whole batch of records. Unless it is known, batches are as small
  // as those of Java's client, which any usable topic takes.
  constexpr int64_t kSmallBatch = 16 * 1024;
  constexpr int64_t kLargeBatch = 1'000'000;
  auto handle = open(kSmallBatch);
  if (!handle.ok()) return handle.status();
  absl::Status reached = (*handle)->CountPartitions(topic).status();
  if (absl::IsUnauthenticated(reached)) return reached;
  if (const auto largest = reached.ok() ? (*handle)->LargestBatch(topic) : std::nullopt) {
    handle = open(std::clamp<int64_t>(*largest, 1, kLargeBatch));
    if (!handle.ok()) return handle.status();
  }
  return KafkaProducer(*std::move(handle), std::move(topic), std::move(stop));
}

absl::Status KafkaProducer::Produce(std::string_view key, std::string_view value,
                                    const Headers& headers) {
  while (true) {
    rd_kafka_headers_t* const list = rd_kafka_headers_new(headers.size());
    for (const auto& [name, text] : headers) {
      rd_kafka_header_add(list, name.c_str(), -1, text.data(), static_cast<ssize_t>(text.size()));
    }
    const auto bytes = [](rd_kafka_vtype_t type, std::string_view text) {
      return rd_kafka_vu_t{.vtype = type,
                           .u = {.mem = {const_cast<char*>(text.data()), text.size()}}};
    };
    const std::array<rd_kafka_vu_t, 5> fields = {{
        {.vtype = RD_KAFKA_VTYPE_TOPIC, .u = {.cstr = topic_.c_str()}},
        {.vtype = RD_KAFKA_VTYPE_MSGFLAGS, .u = {.i = RD_KAFKA_MSG_F_COPY}},
        bytes(RD_KAFKA_VTYPE_KEY, key),
        bytes(RD_KAFKA_VTYPE_VALUE, value),
        {.vtype = RD_KAFKA_VTYPE_HEADERS, .u = {.headers = list}},
    }};
    rd_kafka_error_t* const error =
        rd_kafka_produceva(handle_->get(), fields.data(), fields.size());
    if (error == nullptr) return absl::OkStatus();
    const rd_kafka_resp_err_t code = rd_kafka_error_code(error);
    rd_kafka_error_destroy(error);
    rd_kafka_headers_destroy(list);  // The record owns them only on success.
    if (code != RD_KAFKA_RESP_ERR__QUEUE_FULL) return DeliveryError(code);
    if (absl::Status status = Flush(); !status.ok()) return status;
  }
}

absl::Status KafkaProducer::Flush() {
  constexpr int kTurnMillis = 1000;
  while (rd_kafka_flush(handle_->get(), kTurnMillis) != RD_KAFKA_RESP_ERR_NO_ERROR) {
    if (stop_.stop_requested()) return absl::CancelledError("cancelled");
    if (!handle_->login().ok()) return handle_->login();
  }
  return handle_->TakeDeliveryFailure();
}

}  // namespace graphsub::client
