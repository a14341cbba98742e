#pragma once

// cpp-httplib reads a request's head into memory, however long it is, before any handler can refuse
// it. These servers stop a connection that sends too much. Each serves one request a connection.

#include <httplib.h>

#include <cstddef>
#include <memory>
#include <string>

namespace graphsub::server {

inline constexpr size_t kMostHeadBytes = 32 << 10;
inline constexpr size_t kMostBodyBytes = 1 << 20;

std::unique_ptr<httplib::Server> NewPlainServer();
// Takes paths. Null if the files cannot be used. An empty `client_ca` asks for no certificate.
std::unique_ptr<httplib::Server> NewTlsServer(const std::string& certificate,
                                              const std::string& key, const std::string& client_ca);

}  // namespace graphsub::server
