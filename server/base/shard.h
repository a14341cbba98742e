#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace graphsub::server {

// The part of a cluster's subscriptions that one server holds, chosen by their names.
struct Shard {
  uint32_t index = 0;
  uint32_t count = 1;

  bool Holds(std::string_view name) const;
  // Refuses a name that another shard holds.
  absl::Status Check(std::string_view name) const;
  // Whether `whole` holds every name that this one does.
  bool Within(const Shard& whole) const {
    return count % whole.count == 0 && index % whole.count == whole.index;
  }
  // A name that this shard holds and that no other server will make up.
  std::string RandomName() const;

  friend bool operator==(const Shard&, const Shard&) = default;
};

}  // namespace graphsub::server
