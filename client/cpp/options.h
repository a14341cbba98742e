#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "client/cpp/data/time.h"

namespace graphsub::client {

inline constexpr Duration kForever = Duration::max();

// The files hold PEM.
struct TlsOptions {
  std::string ca_file;    // Who may vouch for the server. If empty, the system's authorities.
  std::string cert_file;  // With `key_file`, the client's own certificate.
  std::string key_file;
  std::string server_name;  // Expected in the server's certificate, if not its address.
};

struct ClientOptions {
  // HOST:PORT of one server, or of any number of servers of one cluster. An entry may hold several,
  // with commas. If empty, GRAPHSUB_SERVER, or else 127.0.0.1:7420.
  std::vector<std::string> servers;
  std::optional<TlsOptions> tls;
  std::optional<std::string> token;  // If not set, GRAPHSUB_TOKEN.

  // How long one server may take to answer a new connection.
  Duration connect_timeout = std::chrono::seconds(3);
  // How long a call goes on trying, with backoff, while no server can take it.
  Duration retry_timeout = std::chrono::minutes(1);
  // How long running durable subscriptions wait for a lost server to come back.
  Duration reconnect_timeout = kForever;
  // Makes Client::Connect try for `retry_timeout`, instead of asking each server once.
  bool wait_for_server = false;
  // A server that has been silent for this long is pinged, and given as long again to answer.
  // At least 5 seconds.
  Duration keepalive = std::chrono::seconds(10);

  // Hears of retries and of replaced patterns, in words for a log.
  std::function<void(const std::string&)> on_notice;
  // Hears the server's warnings, such as that a pattern names a label that the graph lacks.
  // `subscription` is empty for a query or a batch. If this is not set, they go to `on_notice`.
  std::function<void(const std::string& subscription, const std::string& text)> on_warning;
  // Both are called on any thread, and must not call the library.
};

}  // namespace graphsub::client
