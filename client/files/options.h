#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace graphsub::client {

// How to read a file of updates. What is left empty is detected. Each comment starts with the flag
// of `graphsub publish` that sets the field; error messages name those flags.
struct ReadOptions {
  enum class Format : uint8_t { kDetect, kTable, kJson };

  // The text.
  Format format = Format::kDetect;  // --input-format table|json
  std::string encoding;             // --encoding: a name that iconv knows.
  size_t skip_lines = 0;            // --skip-lines: at the top of the file.

  // The shape of a table.
  std::string separator;           // --separator: one character, `tab` or `space`.
  std::optional<bool> header;      // --header, --no-header
  std::string quote;               // --quote: one character, or `none`.
  std::string list_separator;      // --list-separator: between the items of a list in a cell.
  std::string comment;             // --comment: what starts a comment line, or `none`.
  std::string decimal;             // --decimal: `.` or `,`.
  std::vector<std::string> nulls;  // --null: cells that count as empty, such as `NA`.
  std::vector<std::string> column_names;  // --columns: in place of the header's names.
  std::vector<std::string> column_types;  // --column-type: COLUMN:TYPE, such as amount:float.

  // Each is a column's name, its position from 1, or `none`. For JSON it is a key or a dotted path.
  std::string src_column;                    // --src-column
  std::string dst_column;                    // --dst-column
  std::string type_column;                   // --type-column
  std::string id_column;                     // --id-column
  std::string time_column;                   // --time-column
  std::string vertex_column;                 // --vertex-column
  std::string labels_column;                 // --labels-column
  std::string transaction_column;            // --transaction-column
  std::vector<std::string> ignored_columns;  // --ignore-column

  // For rows that have none of their own.
  std::string type;                 // --type
  std::string src_label;            // --src-label
  std::string dst_label;            // --dst-label
  std::vector<std::string> labels;  // --label: of vertex rows.
  bool time_now = false;            // --time-now
  bool row_ids = false;             // --row-ids: makes each row an edge of its own.
  bool newest_wins = false;         // --newest-wins: makes each put of an edge a put_if_newer.

  // Put before ids, in place of a Neo4j header's id space.
  std::optional<std::string> src_prefix;     // --src-prefix
  std::optional<std::string> dst_prefix;     // --dst-prefix
  std::optional<std::string> vertex_prefix;  // --vertex-prefix

  std::string time_format;  // --time-format: as for strptime, or an epoch unit: s, ms, us, ns.
  std::string time_zone;    // --time-zone: of times that name none, such as Europe/Oslo; else UTC.

  std::string jq;  // --jq: a program that turns each record or row into updates.

  // Asked ten times a second while a pipe is silent. True ends the reading with Cancelled.
  std::function<bool()> cancelled;
};

}  // namespace graphsub::client
