#include "server/cluster/kafka_client.h"

#include <syslog.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/base/config.h"
#include "server/codec/errors.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

constexpr char kNotASetting[] = "a Kafka setting must be NAME=VALUE";

using Conf = KafkaPtr<rd_kafka_conf_t, rd_kafka_conf_destroy>;

// With their aliases. The order of the log, and that nothing of it is skipped, rest on these.
constexpr std::array kReserved = std::to_array<std::string_view>(
    {"acks", "request.required.acks", "enable.idempotence", "transactional.id", "auto.offset.reset",
     "isolation.level", "check.crcs", "enable.partition.eof", "group.id",
     "allow.auto.create.topics", "message.timeout.ms", "delivery.timeout.ms", "message.max.bytes",
     "bootstrap.servers", "metadata.broker.list"});

KafkaSettings SettingsFor(const KafkaOptions& options, KafkaClient::Role role) {
  using Role = KafkaClient::Role;
  const std::string timeout = std::to_string(Millis(options.timeout));
  KafkaSettings settings = {
      {"bootstrap.servers", options.brokers}, {"client.id", "graphsub-server"},
      {"allow.auto.create.topics", "false"},  {"reconnect.backoff.max.ms", "1000"},
      {"socket.keepalive.enable", "true"},    {"socket.nagle.disable", "true"},
      {"socket.timeout.ms", timeout}};
  if (role == Role::kWriter) {
    settings.insert({{"enable.idempotence", "true"},
                     {"acks", "all"},
                     {"linger.ms", "0"},
                     {"message.timeout.ms", timeout},
                     {"message.max.bytes", "1000000000"},  // The topic's own limit is applied.
                     {"queue.buffering.max.messages", "1000000"}});
  } else if (role == Role::kReader) {
    // librdkafka pauses for up to a second when its queue is full, so that holds a second's work.
    settings.insert({{"auto.offset.reset", "error"},
                     {"isolation.level", "read_uncommitted"},
                     {"check.crcs", "true"},
                     {"enable.partition.eof", "true"},
                     {"fetch.error.backoff.ms", "100"},
                     {"fetch.message.max.bytes", "4194304"},
                     {"queued.min.messages", "500000"},
                     {"queued.max.messages.kbytes", "131072"}});
  }
  return settings;
}

// librdkafka's own message would repeat the value.
absl::Status Set(rd_kafka_conf_t* conf, const std::string& name, const std::string& value) {
  std::array<char, 512> ignored{};
  const rd_kafka_conf_res_t result =
      rd_kafka_conf_set(conf, name.c_str(), value.c_str(), ignored.data(), ignored.size());
  if (result == RD_KAFKA_CONF_OK) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      result == RD_KAFKA_CONF_UNKNOWN ? "librdkafka has no setting " : "invalid value for ",
      Quoted(name)));
}

absl::Status AddSetting(const client::ConfigLine& line, const std::string& origin,
                        KafkaSettings& settings) {
  const auto refuse = [&origin](const auto&... text) {
    return absl::InvalidArgumentError(absl::StrCat(origin, ": ", text...));
  };
  const std::string& name = line.name;
  // What stands before a stray `=` may be a part of a password.
  if (name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789._") != std::string::npos) {
    return refuse(kNotASetting);
  }
  const std::string plain(absl::StripPrefix(name, "topic."));
  if (std::ranges::find(kReserved, plain) != kReserved.end()) {
    return refuse("the server sets ", Quoted(name), " itself");
  }
  const absl::Status status = Set(Conf(rd_kafka_conf_new()).get(), name, line.value);
  if (!status.ok()) return refuse(status.message());
  settings[name] = line.value;
  return absl::OkStatus();
}

void Log(const rd_kafka_t*, int level, const char* facility, const char* text) {
  // All three handles get the user's settings, and each warns of those meant for the others.
  const bool noise = level > LOG_WARNING || std::string_view(facility) == "CONFWARN";
  spdlog::log(noise ? spdlog::level::debug : spdlog::level::warn, "Kafka: {}", text);
  constexpr int kFirstWithSoundScram = 0x020601ff;
  const std::string_view line = text;
  if (!noise && rd_kafka_version() < kFirstWithSoundScram &&
      line.find("SCRAM") != std::string_view::npos &&
      line.find("uthentication") != std::string_view::npos) {
    spdlog::warn(
        "librdkafka {} cannot log in to Kafka 4 with SCRAM, even with the right password; "
        "that needs 2.6.1, or another mechanism such as PLAIN over TLS",
        rd_kafka_version_str());
  }
}

}  // namespace

absl::StatusOr<KafkaSettings> ReadKafkaSettings(const std::string& file,
                                                const std::vector<std::string>& overrides) {
  KafkaSettings settings;
  absl::Status status;
  if (!file.empty()) {
    std::ifstream input(file);
    std::string text;
    std::getline(input, text, '\0');
    if (!input.eof()) return absl::InvalidArgumentError("cannot read --kafka-config " + file);
    const auto lines = client::ReadConfig(text, file);
    if (!lines.ok()) return lines.status();
    for (const client::ConfigLine& line : *lines) {
      status.Update(AddSetting(line, absl::StrCat(file, ":", line.number), settings));
    }
  }
  for (const std::string& text : overrides) {
    const auto lines = client::ReadConfig(text, "-X");
    status.Update(lines.ok() && lines->size() == 1
                      ? AddSetting(lines->front(), "-X", settings)
                      : absl::InvalidArgumentError(absl::StrCat("-X: ", kNotASetting)));
  }
  if (!status.ok()) return status;
  return settings;
}

absl::StatusOr<std::unique_ptr<KafkaClient>> KafkaClient::Create(const KafkaOptions& options,
                                                                 Role role) {
  std::unique_ptr<KafkaClient> client(new KafkaClient());
  Conf conf(rd_kafka_conf_new());
  absl::Status status;
  for (const KafkaSettings& settings : {SettingsFor(options, role), options.settings}) {
    for (const auto& [name, value] : settings) status.Update(Set(conf.get(), name, value));
  }
  if (!status.ok()) return status;
  client->SetCallbacks(conf.get());
  std::array<char, 512> error{};
  client->handle_.reset(rd_kafka_new(role == Role::kReader ? RD_KAFKA_CONSUMER : RD_KAFKA_PRODUCER,
                                     conf.get(), error.data(), error.size()));
  if (client->handle_ == nullptr) {
    return absl::InvalidArgumentError(absl::StrCat("invalid Kafka settings: ", error.data()));
  }
  std::ignore = conf.release();  // The handle owns it now.
  client->topic_.reset(rd_kafka_topic_new(client->handle(), options.topic.c_str(), nullptr));
  if (client->topic_ == nullptr) {
    return absl::InvalidArgumentError("invalid Kafka settings for topic " + Quoted(options.topic));
  }
  return client;
}

void KafkaClient::SetCallbacks(rd_kafka_conf_t* conf) {
  rd_kafka_conf_set_opaque(conf, this);
  rd_kafka_conf_set_log_cb(conf, Log);
  // The other errors are passing ones, which librdkafka has logged and retries by itself.
  rd_kafka_conf_set_error_cb(conf, [](rd_kafka_t* handle, int error, const char*, void* opaque) {
    auto& client = *static_cast<KafkaClient*>(opaque);
    if (error == RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN) client.all_down_ = true;
    if (error == RD_KAFKA_RESP_ERR__FATAL) {
      client.write_error_ = rd_kafka_fatal_error(handle, nullptr, 0);
    }
  });
  rd_kafka_conf_set_dr_msg_cb(conf, [](rd_kafka_t*, const rd_kafka_message_t* report, void* self) {
    if (report->err != 0) static_cast<KafkaClient*>(self)->write_error_ = report->err;
  });
}

// Not rd_kafka_query_watermark_offsets: before librdkafka 2.3 that ignores its timeout and waits
// for a dead leader for ever. Kafka's protocol takes the two logical offsets in place of a time.
absl::StatusOr<uint64_t> KafkaClient::QueryOffset(int64_t logical, int millis) const {
  const KafkaPtr<rd_kafka_topic_partition_list_t, rd_kafka_topic_partition_list_destroy> list(
      rd_kafka_topic_partition_list_new(1));
  rd_kafka_topic_partition_list_add(list.get(), rd_kafka_topic_name(topic()), 0)->offset = logical;
  rd_kafka_resp_err_t error = rd_kafka_offsets_for_times(handle(), list.get(), millis);
  if (error == 0) error = list->elems->err;
  if (error == 0 && list->elems->offset >= 0) return list->elems->offset;

  // The next question may have to go to another leader.
  const rd_kafka_metadata_t* metadata = nullptr;
  if (rd_kafka_metadata(handle(), 0, topic(), &metadata, millis / 4) == 0) {
    rd_kafka_metadata_destroy(metadata);
  }
  return absl::UnavailableError(error == 0 ? "it gives no offset" : rd_kafka_err2str(error));
}

}  // namespace graphsub::server
