#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/access/authenticator.h"

namespace grpc {
class Channel;
}

namespace graphsub::server {

// One call of the gRPC API on behalf of a browser, in Protobuf's JSON mapping. It passes the same
// checks and limits as any other call. Destroying it cancels it. Not thread-safe.
class GatewayCall {
 public:
  // `method` is one that the console needs: Subscribe, Explain, ListSubscriptions, GetStatus or
  // Witness, which is Query with a WitnessPattern.
  static absl::StatusOr<std::unique_ptr<GatewayCall>> Start(
      const std::shared_ptr<grpc::Channel>& channel, const std::string& method,
      const std::string& request, const Credentials& credentials);

  virtual ~GatewayCall() = default;

  // The next response as a line, `{"result":...}`. Empty if none came in time, or once ended.
  virtual std::string Next(std::chrono::milliseconds patience) = 0;

  virtual bool ended() const = 0;
  virtual const absl::Status& status() const = 0;  // Why it has ended.
};

// The line `{"error":...}` for a status that is not OK.
std::string ErrorLine(const absl::Status& status);

}  // namespace graphsub::server
