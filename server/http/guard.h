#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace graphsub::server {

// The headers by which a browser tells where a request comes from. Empty means absent.
struct Provenance {
  std::string host;
  std::string origin;
  std::string fetch_site;   // Sec-Fetch-Site
  bool opens_page = false;  // It only loads the console's page, which any link may do.
};

// Keeps other sites from using a visitor's browser to reach this server: directly, or by pointing
// a name of their own at its address. Immutable.
class Guard {
 public:
  // `names` are the host names to expect, besides `localhost` and addresses.
  Guard(std::vector<std::string> names, bool tls);

  absl::Status Check(const Provenance& request) const;

 private:
  bool Expects(const std::string& host) const;

  std::vector<std::string> names_;
  bool tls_;
};

// The host of `HOST`, `HOST:PORT` or `[IPV6]:PORT`, in lower case.
std::string HostOf(const std::string& address);

}  // namespace graphsub::server
