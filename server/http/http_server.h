#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access/authenticator.h"

namespace grpc {
class Channel;
}

namespace graphsub::server {

struct HttpOptions {
  std::string address;             // HOST:PORT; port 0 takes a free one.
  std::vector<std::string> hosts;  // Names that requests may use, besides that of `address`.

  // Paths of PEM files, as for gRPC. Without a certificate the server speaks plain HTTP.
  std::string tls_certificate;
  std::string tls_key;
  std::string tls_client_ca;

  std::shared_ptr<grpc::Channel> api;  // An in-process channel to the gRPC server.
  // Gives the metrics in Prometheus's text format, if the caller may have them. Thread-safe.
  std::function<absl::StatusOr<std::string>(const Credentials&)> metrics;
};

// Serves the console and the metrics on threads of its own, until it is destroyed. That must
// happen before the gRPC server is destroyed.
class HttpServer {
 public:
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(HttpOptions options);

  virtual ~HttpServer() = default;

  // Such as `http://127.0.0.1:7421/`.
  virtual const std::string& url() const = 0;
};

}  // namespace graphsub::server
