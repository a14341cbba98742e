#pragma once

#include <librdkafka/rdkafka.h>

#include <atomic>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/cluster/kafka_options.h"

namespace graphsub::server {

template <auto kDestroy>
struct KafkaDeleter {
  void operator()(auto* object) const { kDestroy(object); }
};
template <typename T, auto kDestroy>
using KafkaPtr = std::unique_ptr<T, KafkaDeleter<kDestroy>>;

// One librdkafka handle on the cluster's topic. Thread-safe, as librdkafka is.
class KafkaClient {
 public:
  enum class Role : uint8_t { kWriter, kReader, kObserver };

  // Does not connect yet. An error is one of the settings.
  static absl::StatusOr<std::unique_ptr<KafkaClient>> Create(const KafkaOptions& options,
                                                             Role role);

  rd_kafka_t* handle() const { return handle_.get(); }
  rd_kafka_topic_t* topic() const { return topic_.get(); }

  // Takes in librdkafka's reports, for the two methods below, waiting at most `millis` for one.
  void Poll(int millis) const { rd_kafka_poll(handle(), millis); }
  // Whether all connections were down at some time since the last call.
  bool TakeAllDown() { return all_down_.exchange(false); }
  // Set once a record was not written, or may not have been.
  rd_kafka_resp_err_t write_error() const { return write_error_; }

  // Ask the partition's leader for its first offset, and for the one after the last that all
  // in-sync replicas have.
  absl::StatusOr<uint64_t> QueryFirst(int millis) const {
    return QueryOffset(RD_KAFKA_OFFSET_BEGINNING, millis);
  }
  absl::StatusOr<uint64_t> QueryEnd(int millis) const {
    return QueryOffset(RD_KAFKA_OFFSET_END, millis);
  }

 private:
  KafkaClient() = default;
  void SetCallbacks(rd_kafka_conf_t* conf);
  absl::StatusOr<uint64_t> QueryOffset(int64_t logical, int millis) const;

  std::atomic<bool> all_down_ = false;
  std::atomic<rd_kafka_resp_err_t> write_error_ = RD_KAFKA_RESP_ERR_NO_ERROR;
  KafkaPtr<rd_kafka_t, rd_kafka_destroy> handle_;
  KafkaPtr<rd_kafka_topic_t, rd_kafka_topic_destroy> topic_;
};

inline int Millis(std::chrono::microseconds duration) {
  return static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(duration).count());
}

}  // namespace graphsub::server
