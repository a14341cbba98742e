#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "server/base/options.h"
#include "server/store/record_store.h"
#include "server/store/records.pb.h"

namespace graphsub::server {

// Which history a store belongs to: its own, or that of a cluster, whose settings then replace the
// server's in `options`. Whenever the history may fork, the store takes a new id and keeps the old
// one as an ancestor. Belongs to the engine's thread.
class Membership {
 public:
  // `writes` are those of the commit that is being filled.
  Membership(BrokerOptions& options, stored::Head& head, WriteSet& writes)
      : options_(options), head_(head), writes_(writes) {}

  // After the head is read.
  absl::Status Recover(const RecordStore& store);
  absl::Status Join(const stored::Join& join, uint64_t sequence);

  const stored::Identity& identity() const { return identity_; }

 private:
  void Rename(const std::string& store_id, uint64_t sequence);
  void LeaveCluster();
  void UseClusterSettings();

  BrokerOptions& options_;
  stored::Head& head_;
  WriteSet& writes_;
  stored::Identity identity_;
};

}  // namespace graphsub::server
