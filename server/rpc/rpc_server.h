#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/access/authenticator.h"
#include "server/broker/broker.h"

namespace grpc {
class Channel;
}

namespace graphsub::server {

// The contents of PEM files. Without a certificate there is no TLS.
struct TlsOptions {
  std::string certificate;
  std::string key;
  std::string client_ca;  // If set, each client needs a certificate that it signed.
};

struct RpcOptions {
  std::string address;  // HOST:PORT.
  TlsOptions tls;
  Authenticator authenticator;
  // A silent connection is pinged this often, and closed if it does not answer in as long again.
  Duration keepalive = std::chrono::seconds(20);
};

// Serves a broker over gRPC, with the standard health and reflection services. Thread-safe.
class RpcServer {
 public:
  // `broker` must outlive the server.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(Broker& broker, RpcOptions options);
  // Stops the broker, and gives the clients a moment to read what is left for them.
  ~RpcServer();

  int port() const;
  void SetServing(bool serving);
  // Reaches the same service, under the same rules, without a socket.
  std::shared_ptr<grpc::Channel> InProcessChannel();

 private:
  struct State;
  explicit RpcServer(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

// Keeps gRPC and Protobuf from writing lines of their own format into the log, unless the variable
// GRPC_VERBOSITY asks for them. Call it before any thread starts.
void QuietLibraryLogs();

}  // namespace graphsub::server
