#pragma once

#include <string>

namespace graphsub::server {

// Who makes a request. The default is anyone at all, on a server without authentication.
struct Caller {
  std::string name;   // Owns subscriptions and producer ids.
  bool admin = true;  // May see and drop those of others.
};

}  // namespace graphsub::server
