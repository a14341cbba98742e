#include "server/access/authenticator.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "server/codec/errors.h"

namespace graphsub::server {
namespace {

const char* NameOf(Role role) {
  if (role == Role::kPublish) return "publish";
  return role == Role::kSubscribe ? "subscribe" : "admin";
}

std::optional<uint8_t> ParseRoles(const std::string& text) {
  constexpr std::array kRoles = {Role::kPublish, Role::kSubscribe, Role::kAdmin};
  uint8_t roles = 0;
  for (const absl::string_view name : absl::StrSplit(text, ',')) {
    const auto* role = std::ranges::find_if(kRoles, [&](Role r) { return name == NameOf(r); });
    if (role == kRoles.end()) return std::nullopt;
    roles |= static_cast<uint8_t>(*role);
  }
  return roles;
}

bool Includes(uint8_t roles, Role role) {
  return (roles & static_cast<uint8_t>(role)) == static_cast<uint8_t>(role);
}

}  // namespace

absl::StatusOr<Authenticator> Authenticator::FromTokens(const std::string& text) {
  Authenticator authenticator;
  int number = 0;
  for (absl::string_view line : absl::StrSplit(absl::StripPrefix(text, "\xef\xbb\xbf"), '\n')) {
    ++number;
    const auto fault = [number](const char* message) {
      return absl::InvalidArgumentError(absl::StrCat("line ", number, ": ", message));
    };
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || line.front() == '#') continue;
    const std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t"), absl::SkipEmpty());
    if (words.size() != 3) return fault("expected NAME ROLE[,ROLE] TOKEN");
    if (!std::ranges::all_of(words[0] + words[2], absl::ascii_isgraph)) {
      return fault("a name and a token must be printable ASCII");
    }
    const std::optional<uint8_t> roles = ParseRoles(words[1]);
    if (!roles) return fault("the roles are publish, subscribe and admin");
    if (authenticator.Find(words[2]) != nullptr) return fault("an earlier line has this token");
    authenticator.tokens_.push_back({DigestOf(words[2]), words[0], *roles});
  }
  if (authenticator.tokens_.empty()) return absl::InvalidArgumentError("it holds no token");
  return authenticator;
}

absl::StatusOr<Caller> Authenticator::Authorize(const Credentials& credentials, Role needed) const {
  if (tokens_.empty()) {
    return Caller{.name = std::string(credentials.certificate_name),
                  .admin = credentials.certificate_name.empty()};
  }
  constexpr std::string_view kScheme = "bearer ";
  const std::string scheme(credentials.authorization.substr(0, kScheme.size()));
  if (absl::AsciiStrToLower(scheme) != kScheme) {
    return Refusal(v1::ERROR_REASON_UNAUTHENTICATED, "this server needs a bearer token");
  }
  const Token* token = Find(credentials.authorization.substr(kScheme.size()));
  if (token == nullptr) return Refusal(v1::ERROR_REASON_UNAUTHENTICATED, "the token is unknown");
  if (!Includes(token->roles, needed)) {
    return Refusal(
        v1::ERROR_REASON_PERMISSION_DENIED,
        absl::StrCat("the token of ", Quoted(token->name), " lacks the role ", NameOf(needed)));
  }
  return Caller{.name = token->name, .admin = Includes(token->roles, Role::kAdmin)};
}

Authenticator::Digest Authenticator::DigestOf(std::string_view token) {
  Digest digest;
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data());
  return digest;
}

// Compares digests of equal length, all of them and each in full, so that the time taken tells
// nothing about any token.
const Authenticator::Token* Authenticator::Find(std::string_view token) const {
  const Digest digest = DigestOf(token);
  const Token* found = nullptr;
  for (const Token& known : tokens_) {
    if (CRYPTO_memcmp(known.digest.data(), digest.data(), digest.size()) == 0) found = &known;
  }
  return found;
}

}  // namespace graphsub::server
