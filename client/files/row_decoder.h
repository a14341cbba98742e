#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "client/cpp/data/update.h"
#include "client/files/columns.h"

namespace graphsub::client::files {

// Turns the cells of a table's row into an update. Both arguments must outlive it.
class RowDecoder {
 public:
  RowDecoder(Columns& columns, ValueSyntax& syntax);

  // `cells` has one for each column.
  absl::Status Decode(std::span<const std::string_view> cells, Update& update);
  // For --jq: a map of the cells that are not empty.
  absl::StatusOr<Value> DecodeRecord(std::span<const std::string_view> cells);

 private:
  static constexpr size_t kAbsent = ~size_t{0};

  std::string_view Cell(Role role) const {
    const size_t index = indexes_[static_cast<size_t>(role)];
    return index == kAbsent ? std::string_view() : cells_[index];
  }
  absl::Status DecodeEdge(bool deleted, Update& update);
  absl::Status DecodeVertex(bool deleted, Update& update);
  absl::Status DecodeTick(Update& update);
  absl::Status ReadTime(Role role, Update& update);
  absl::Status ReadProperties(const std::vector<size_t>& indexes, Properties& properties);

  std::span<Column> columns_;
  ValueSyntax& syntax_;
  std::array<size_t, static_cast<size_t>(Role::kProperty)> indexes_;
  std::vector<size_t> edge_properties_;
  std::vector<size_t> vertex_properties_;
  std::span<const std::string_view> cells_;  // Of the row in hand.
};

}  // namespace graphsub::client::files
