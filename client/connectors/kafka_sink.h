#pragma once

#include <string>
#include <utility>

#include "client/connectors/kafka.h"
#include "client/connectors/sink.h"

namespace graphsub::client {

// Writes each added or removed row as a JSON record. Its key is the subscription's name, which
// keeps a subscription's events in one partition and so in order.
class KafkaSink final : public Sink {
 public:
  KafkaSink(KafkaProducer producer, std::string store_id, Notice notice)
      : producer_(std::move(producer)), keys_(std::move(store_id)), notice_(std::move(notice)) {}

  absl::Status Send(const Event& event) override;
  absl::Status Flush() override { return producer_.Flush(); }

 private:
  KafkaProducer producer_;
  EventKeys keys_;
  Notice notice_;
};

}  // namespace graphsub::client
