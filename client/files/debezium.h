#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "client/cpp/data/value.h"

namespace graphsub::client::files {

// What a record of a Debezium feed says, in whichever form: an envelope or a flattened row, with
// or without Kafka Connect's schema around it. Columns are typed as that schema says.
struct RowChange {
  enum class Kind : uint8_t {
    kNothing,  // A heartbeat, a tombstone, or news of a transaction or a schema.
    kInsert,   // Also a row of a snapshot, and a flattened row that does not say.
    kUpdate,
    kDelete,
  };

  // Nothing if `record` is not from such a feed.
  static absl::StatusOr<std::optional<RowChange>> Read(const Value& record);

  Kind kind = Kind::kNothing;
  Value before;    // Null if the database did not log it.
  Value after;     // Without the columns that the database did not log.
  Value envelope;  // Null for a flattened row.
};

}  // namespace graphsub::client::files
