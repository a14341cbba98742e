#include "server/http/guard.h"

#include <arpa/inet.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace graphsub::server {

std::string HostOf(const std::string& address) {
  const bool bracketed = address.starts_with('[');
  return absl::AsciiStrToLower(bracketed ? address.substr(1, address.find(']') - 1)
                                         : address.substr(0, address.rfind(':')));
}

Guard::Guard(std::vector<std::string> names, bool tls) : names_(std::move(names)), tls_(tls) {
  for (std::string& name : names_) name = HostOf(name);
  names_.emplace_back("localhost");
}

absl::Status Guard::Check(const Provenance& request) const {
  if (!Expects(HostOf(request.host))) {
    return absl::PermissionDeniedError("unexpected Host name; add it with --http-host");
  }
  // A proxy in front may add TLS, but none takes it away.
  const bool own_origin =
      request.origin.empty() || absl::EqualsIgnoreCase(request.origin, "https://" + request.host) ||
      (!tls_ && absl::EqualsIgnoreCase(request.origin, "http://" + request.host));
  const bool own_site = request.opens_page || request.fetch_site.empty() ||
                        request.fetch_site == "same-origin" || request.fetch_site == "none";
  return own_origin && own_site
             ? absl::OkStatus()
             : absl::PermissionDeniedError("requests from other origins are refused");
}

bool Guard::Expects(const std::string& host) const {
  in6_addr address{};
  return inet_pton(AF_INET, host.c_str(), &address) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &address) == 1 ||
         (!host.empty() && std::ranges::count(names_, host) > 0);
}

}  // namespace graphsub::server
