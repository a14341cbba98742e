#pragma once

#include <openssl/types.h>

#include <optional>
#include <string>

namespace graphsub::server {

// The name in a connection's verified client certificate, as for gRPC: its common name, or else its
// first alternative name, or else empty. Nothing without TLS (null) or without a certificate.
std::optional<std::string> ClientCertificateName(const SSL* connection);

}  // namespace graphsub::server
