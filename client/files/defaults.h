#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "client/cpp/data/update.h"
#include "client/files/options.h"

namespace graphsub::client::files {

// The last step of every update that is read: it gets what the options fix for all rows, and is
// validated. `options` must outlive this.
class Defaults {
 public:
  explicit Defaults(const ReadOptions& options) : options_(options) {}

  absl::Status Complete(Update& update);

  // For input that is not read from its start each time: --row-ids then counts from `place`.
  void SetPlace(std::string place) {
    place_ = std::move(place);
    rows_ = 0;
  }

 private:
  std::string NextRowId(const Update& update);

  const ReadOptions& options_;
  std::string place_;
  uint64_t rows_ = 0;
  uint64_t fingerprint_ = 0xcbf29ce484222325;
};

}  // namespace graphsub::client::files
