#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/connectors/postgres/catalog.h"
#include "client/connectors/postgres/connection.h"

namespace graphsub::client::postgres {

// 24 hexadecimal digits that stand for `text`.
std::string Digest(std::string_view text);

// What the graph holds of one table.
struct Imprint {
  static Imprint Of(const Table& table);

  friend bool operator==(const Imprint&, const Imprint&) = default;

  // Stands for what decides a row's identity in the graph. While it is the table's, changes can be
  // applied. Empty if the graph's rows are not known to be right.
  std::string identity;
  std::string shape;                    // Stands for all else that only a copy brings up to date.
  std::string edge_type;                // Empty for vertices.
  std::vector<std::string> link_types;  // Of the edges that leave the vertices.
  std::vector<std::string> columns;
};

// How far a source has got. The server keeps it as the producer's cursor, in this text:
//
//   postgres-place-1 DATABASE_ID POSITION SPLIT_COMMIT SPLIT_CHANGES
//   ["TABLE","IDENTITY","SHAPE","EDGE_TYPE",["LINK_TYPE",...],["COLUMN",...]]
struct Place {
  // Nothing if `cursor` is not such a text.
  static std::optional<Place> Parse(const std::string& cursor);
  std::string ToString() const;

  std::string database;
  Lsn position = 0;  // Every transaction that committed before it is applied.
  // Of the transaction that commits at `split_commit`, the first `split_changes` are applied too.
  Lsn split_commit = 0;
  uint64_t split_changes = 0;
  std::map<std::string, Imprint> tables;
};

}  // namespace graphsub::client::postgres
