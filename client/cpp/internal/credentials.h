#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "client/cpp/options.h"

namespace grpc {
class ChannelCredentials;
}

namespace graphsub::client::internal {

using Credentials = std::shared_ptr<grpc::ChannelCredentials>;

// Checks the token and the TLS files first, since gRPC would only fail to connect, without a cause.
absl::StatusOr<Credentials> LoadCredentials(const ClientOptions& options);

}  // namespace graphsub::client::internal
