#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/connectors/sink.h"

namespace graphsub::client {

struct WebhookOptions {
  std::string url;
  std::string secret;                // Signs each request, if set.
  std::vector<std::string> headers;  // Each as `Name: value`.
  std::string ca_file;
  Duration timeout = std::chrono::seconds(10);  // For one attempt.
  uint32_t attempts = 0;                        // For one event; 0 for no bound.
};

// POSTs each added or removed row by itself, in order, and waits for a 2xx answer. An answer that
// says that trying again is useless fails the sink. `notice` hears of each failed attempt.
absl::StatusOr<std::unique_ptr<Sink>> NewWebhookSink(WebhookOptions options, std::string store_id,
                                                     std::function<void(const std::string&)> notice,
                                                     std::stop_token stop);

// InvalidArgument for options that NewWebhookSink would refuse.
absl::Status CheckWebhookOptions(const WebhookOptions& options);

}  // namespace graphsub::client
