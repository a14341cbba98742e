#pragma once

// Between gRPC's types and the broker's.

#include <grpcpp/grpcpp.h>

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "server/access/authenticator.h"
#include "server/codec/errors.h"

namespace graphsub::server {

// The one place where an error becomes a call's status.
inline grpc::Status ToGrpc(const absl::Status& status, grpc::CallbackServerContext& context) {
  // Both copies of the message, once encoded, must fit the 8 KiB that clients allow for metadata.
  constexpr size_t kMessageBytes = 1500;
  if (status.ok()) return grpc::Status::OK;
  v1::Error error = ErrorOf(status);
  error.set_message(std::string(Utf8Prefix(error.message(), kMessageBytes)));
  context.AddTrailingMetadata("graphsub-error-bin", error.SerializeAsString());
  return {static_cast<grpc::StatusCode>(status.code()),
          std::string(Utf8Prefix(std::string(status.message()), kMessageBytes))};
}

inline absl::StatusOr<Caller> Authorize(const Authenticator& authenticator,
                                        const grpc::CallbackServerContext& context, Role role) {
  const auto metadata = [&context](const char* key) -> std::string_view {
    const auto found = context.client_metadata().find(key);
    if (found == context.client_metadata().end()) return {};
    return {found->second.data(), found->second.size()};
  };
  Credentials credentials = {.authorization = metadata("authorization")};
  const auto peer = context.auth_context();
  if (peer == nullptr || peer->FindPropertyValues("x509_pem_cert").empty()) {
    // A gateway inside this process passes on its own client's name. From a socket this can only
    // come where certificates are not asked for, and there a name only lowers rights.
    credentials.certificate_name = metadata("graphsub-certificate-name-bin");
    return authenticator.Authorize(credentials, role);
  }
  for (const char* property : {"x509_common_name", "x509_subject_alternative_name"}) {
    const std::vector<grpc::string_ref> names = peer->FindPropertyValues(property);
    if (names.empty() || names.front().empty()) continue;
    credentials.certificate_name = {names.front().data(), names.front().size()};
    return authenticator.Authorize(credentials, role);
  }
  return Refusal(v1::ERROR_REASON_UNAUTHENTICATED, "the client certificate names nobody");
}

inline std::string BytesOf(const grpc::ByteBuffer& buffer) {
  std::string bytes;
  std::vector<grpc::Slice> slices;
  if (!buffer.Valid() || !buffer.Dump(&slices).ok()) return bytes;
  bytes.reserve(buffer.Length());
  for (const grpc::Slice& slice : slices) {
    bytes.append(reinterpret_cast<const char*>(slice.begin()), slice.size());
  }
  return bytes;
}

inline grpc::ByteBuffer BufferOf(std::string bytes) {
  auto* owned = new std::string(std::move(bytes));
  const grpc::Slice slice(
      owned->data(), owned->size(), [](void* text) { delete static_cast<std::string*>(text); },
      owned);
  return {&slice, 1};
}

}  // namespace graphsub::server
