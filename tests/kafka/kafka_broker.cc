#include "tests/kafka/kafka_broker.h"

#include <librdkafka/rdkafka.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <memory>

namespace graphsub::e2e {
namespace {

constexpr int kPatienceMillis = 120'000;

using Handle = std::unique_ptr<rd_kafka_t, decltype(&rd_kafka_destroy)>;

Handle Connect(rd_kafka_type_t type, const std::string& address) {
  std::array<char, 512> error{};
  rd_kafka_conf_t* conf = rd_kafka_conf_new();
  const auto set = [&](const char* name, const std::string& value) {
    GRAPHSUB_CHECK(rd_kafka_conf_set(conf, name, value.c_str(), error.data(), error.size()) == 0);
  };
  set("bootstrap.servers", address);
  set("log_level", "0");
  set(type == RD_KAFKA_PRODUCER ? "enable.idempotence" : "enable.partition.eof", "true");
  Handle handle(rd_kafka_new(type, conf, error.data(), error.size()), rd_kafka_destroy);
  GRAPHSUB_CHECK(handle != nullptr);
  return handle;
}

// Makes one request of the admin API, and hands its answer to `check`.
template <typename Request, typename Check>
void Administer(const std::string& address, Request request, Check check) {
  const Handle kafka = Connect(RD_KAFKA_PRODUCER, address);
  rd_kafka_queue_t* queue = rd_kafka_queue_new(kafka.get());
  request(kafka.get(), queue);
  rd_kafka_event_t* event = rd_kafka_queue_poll(queue, kPatienceMillis);
  GRAPHSUB_CHECK(event != nullptr && rd_kafka_event_error(event) == 0);
  GRAPHSUB_CHECK(check(event));
  rd_kafka_event_destroy(event);
  rd_kafka_queue_destroy(queue);
}

void Run(const std::string& command) { GRAPHSUB_CHECK(std::system(command.c_str()) == 0); }

}  // namespace

KafkaBroker& KafkaBroker::Shared() {
  static KafkaBroker broker;
  broker.Start();  // In case a test that failed has left it stopped.
  return broker;
}

void KafkaBroker::Start() {
  Run("scripts/kafka start '" + folder_ / "kafka" + "' " + std::to_string(getpid()) + " >'" +
      folder_ / "address" + "'");
  if (!address_.empty()) return;
  address_ = ReadFile(folder_ / "address");
  address_.pop_back();
}

void KafkaBroker::Stop() { Run("scripts/kafka stop '" + folder_ / "kafka" + "'"); }

void KafkaBroker::Kill() { Run("scripts/kafka kill '" + folder_ / "kafka" + "'"); }

std::string KafkaBroker::NewTopicName() {
  static int count = 0;
  return "topic-" + std::to_string(++count);
}

std::string KafkaBroker::CreateTopic(int partitions,
                                     const std::map<std::string, std::string>& settings) const {
  std::string name = NewTopicName();
  rd_kafka_NewTopic_t* topic = rd_kafka_NewTopic_new(name.c_str(), partitions, 1, nullptr, 0);
  for (const auto& [key, value] : settings) {
    rd_kafka_NewTopic_set_config(topic, key.c_str(), value.c_str());
  }
  Administer(
      address_,
      [&](auto* kafka, auto* queue) { rd_kafka_CreateTopics(kafka, &topic, 1, nullptr, queue); },
      [](rd_kafka_event_t* event) {
        size_t count = 0;
        return rd_kafka_topic_result_error(*rd_kafka_CreateTopics_result_topics(event, &count)) ==
               0;
      });
  rd_kafka_NewTopic_destroy(topic);
  return name;
}

void KafkaBroker::DeleteTopic(const std::string& topic) const {
  rd_kafka_DeleteTopic_t* request = rd_kafka_DeleteTopic_new(topic.c_str());
  Administer(
      address_,
      [&](auto* kafka, auto* queue) { rd_kafka_DeleteTopics(kafka, &request, 1, nullptr, queue); },
      [](rd_kafka_event_t* event) {
        size_t count = 0;
        return rd_kafka_topic_result_error(*rd_kafka_DeleteTopics_result_topics(event, &count)) ==
               0;
      });
  rd_kafka_DeleteTopic_destroy(request);
}

void KafkaBroker::DeleteRecords(const std::string& topic, int64_t offset) const {
  rd_kafka_topic_partition_list_t* list = rd_kafka_topic_partition_list_new(1);
  rd_kafka_topic_partition_list_add(list, topic.c_str(), 0)->offset = offset;
  rd_kafka_DeleteRecords_t* request = rd_kafka_DeleteRecords_new(list);
  Administer(
      address_,
      [&](auto* kafka, auto* queue) { rd_kafka_DeleteRecords(kafka, &request, 1, nullptr, queue); },
      [](rd_kafka_event_t* event) {
        return rd_kafka_DeleteRecords_result_offsets(event)->elems[0].err == 0;
      });
  rd_kafka_DeleteRecords_destroy(request);
  rd_kafka_topic_partition_list_destroy(list);
}

void KafkaBroker::Produce(const std::string& topic, const std::vector<Record>& records) const {
  const Handle kafka = Connect(RD_KAFKA_PRODUCER, address_);
  rd_kafka_topic_t* handle = rd_kafka_topic_new(kafka.get(), topic.c_str(), nullptr);
  for (Record record : records) {
    GRAPHSUB_CHECK(rd_kafka_produce(handle, record.partition, RD_KAFKA_MSG_F_COPY,
                                    record.value.data(), record.value.size(),
                                    record.key.empty() ? nullptr : record.key.data(),
                                    record.key.size(), nullptr) == 0);
  }
  GRAPHSUB_CHECK(rd_kafka_flush(kafka.get(), kPatienceMillis) == 0);
  rd_kafka_topic_destroy(handle);
}

std::vector<KafkaBroker::Record> KafkaBroker::Read(const std::string& topic, int partition) const {
  const auto text = [](const void* data, size_t size) {
    return size == 0 ? std::string() : std::string(static_cast<const char*>(data), size);
  };
  const Handle kafka = Connect(RD_KAFKA_CONSUMER, address_);
  rd_kafka_topic_t* handle = rd_kafka_topic_new(kafka.get(), topic.c_str(), nullptr);
  GRAPHSUB_CHECK(rd_kafka_consume_start(handle, partition, RD_KAFKA_OFFSET_BEGINNING) == 0);
  std::vector<Record> records;
  for (bool end = false; !end;) {
    rd_kafka_message_t* message = rd_kafka_consume(handle, partition, kPatienceMillis);
    GRAPHSUB_CHECK(message != nullptr);
    end = message->err == RD_KAFKA_RESP_ERR__PARTITION_EOF;
    if (message->err == 0) {
      records.push_back({text(message->key, message->key_len), text(message->payload, message->len),
                         partition});
    }
    rd_kafka_message_destroy(message);
  }
  rd_kafka_consume_stop(handle, partition);
  rd_kafka_topic_destroy(handle);
  return records;
}

}  // namespace graphsub::e2e
