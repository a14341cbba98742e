#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access/caller.h"

namespace graphsub::server {

// What a call needs. Every role includes kAny, and kAdmin includes all.
enum class Role : uint8_t { kAny = 0, kPublish = 1, kSubscribe = 2, kAdmin = 7 };

// What a connection shows of its client.
struct Credentials {
  std::string_view authorization;     // The header, such as "Bearer TOKEN".
  std::string_view certificate_name;  // From a client certificate that TLS has verified.
};

// Decides who is calling and whether they may. Immutable, so any thread may use it.
class Authenticator {
 public:
  // Without tokens everyone has every role. A client with a certificate is known by its name, and
  // is kept from the subscriptions of others.
  Authenticator() = default;

  // Each line of `text` is "NAME ROLE[,ROLE] TOKEN". No error quotes any of it.
  static absl::StatusOr<Authenticator> FromTokens(const std::string& text);

  absl::StatusOr<Caller> Authorize(const Credentials& credentials, Role needed) const;

 private:
  using Digest = std::array<unsigned char, 32>;
  struct Token {
    Digest digest;
    std::string name;
    uint8_t roles = 0;
  };

  static Digest DigestOf(std::string_view token);
  const Token* Find(std::string_view token) const;

  std::vector<Token> tokens_;
};

}  // namespace graphsub::server
