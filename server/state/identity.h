#pragma once

#include <cstdint>
#include <optional>
#include <random>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "server/codec/errors.h"
#include "server/store/records.pb.h"

namespace graphsub::server {

inline std::string NewStoreId() {
  std::random_device random;
  std::string id;
  for (int i = 0; i < 4; ++i) absl::StrAppend(&id, absl::Hex(random(), absl::kZeroPad8));
  return id;
}

// Refuses a client's store id unless it is empty, or this store's, or that of an ancestor which
// had reached `sequence` when it was copied.
inline absl::Status CheckStoreId(const stored::Identity& identity, const std::string& store_id,
                                 std::optional<uint64_t> sequence) {
  if (store_id.empty() || store_id == identity.store_id()) return absl::OkStatus();
  for (const stored::Identity::Ancestor& ancestor : identity.ancestors()) {
    if (ancestor.store_id() != store_id) continue;
    if (sequence && *sequence <= ancestor.sequence()) return absl::OkStatus();
    return Refusal(v1::ERROR_REASON_WRONG_STORE,
                   absl::StrCat("this store was restored from a backup that ends at sequence ",
                                ancestor.sequence(), "; what the client saw after that is lost"));
  }
  return Refusal(v1::ERROR_REASON_WRONG_STORE,
                 absl::StrCat("the client was using store ", Quoted(store_id),
                              ", but this is a different store, ", identity.store_id()));
}

}  // namespace graphsub::server
