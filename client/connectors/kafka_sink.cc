#include "client/connectors/kafka_sink.h"

#include "absl/strings/str_cat.h"
#include "client/cpp/data/json.h"

namespace graphsub::client {

absl::Status KafkaSink::Send(const Event& event) {
  if (event.kind == Event::Kind::kError) {
    notice_(absl::StrCat(event.subscription, " has ended: ", event.error.message()));
  }
  const std::string json = ToJson(event);
  const std::string key = keys_.Next(event, json);
  if (key.empty()) return absl::OkStatus();
  return producer_.Produce(event.subscription, json, {{"idempotency-key", key}});
}

}  // namespace graphsub::client
