#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "client/cpp/data/value.h"

namespace graphsub::client {

// One row of a pattern's result.
struct Row {
  // Null if there is no such column.
  const Value& operator[](std::string_view column) const;

  std::shared_ptr<const std::vector<std::string>> columns;  // Shared by the rows of a pattern.
  std::vector<Value> values;                                // One for each column.
};

// What the server said when it accepted a subscription.
struct Started {
  std::vector<std::string> columns;
  std::vector<std::string> warnings;
  bool attached = false;  // To a durable subscription that existed.
};

struct Event {
  enum class Kind : uint8_t {
    kAdded,     // `row` joined the result.
    kRemoved,   // `row` left the result.
    kSynced,    // The subscription is running, and its snapshot, if any, is whole.
    kProgress,  // Every event up to `sequence` has been handed over, for all subscriptions.
    kError,     // The subscription has ended, with all its events before `sequence` handed over.
  };

  Kind kind = Kind::kAdded;
  std::string subscription;  // Its name. Empty for kProgress.
  uint64_t sequence = 0;
  bool snapshot = false;         // The row was in the result when the subscription began.
  bool end_of_sequence = false;  // The subscription's last change of this sequence.
  Row row;
  absl::Status error;                      // Of kError.
  size_t index = 0;                        // The subscription's place in SubscribeAll's list.
  std::shared_ptr<const Started> started;  // Of kSynced.
};

}  // namespace graphsub::client
