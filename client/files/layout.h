#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/options.h"

namespace graphsub::client::files {

// What a format says of its tables, in place of detection. The options still overrule it.
struct Dialect {
  std::string name;                // Empty for a plain table.
  std::string comment;             // What starts a line that is no row.
  std::string list_separator;      // Between the items of a list in a cell.
  bool quotes = true;              // Whether cells may be quoted.
  std::string header_line;         // If this comment comes again, it must be the same.
  std::vector<std::string> types;  // For each column, as --column-type names them.
  std::vector<std::string> nulls;
  std::optional<uint64_t> rows;  // How many must follow.
  std::vector<std::string> notes;
};

// The shape of a table.
struct Layout {
  char separator = ',';
  size_t width = 0;                 // 0 if the sample has no row.
  std::vector<std::string> header;  // Empty if there is none.
  bool certain = false;             // More lines would not change the verdict.
  std::string title;                // The first line that was passed over, if it was no comment.
  size_t data_start = 0;            // Where the rows begin in the sample.
  Dialect dialect;
};

// `sample` is the first whole lines of a file.
absl::StatusOr<Layout> DetectLayout(std::string_view sample, const ReadOptions& options);

// The character that quotes cells, or 0 for none.
char QuoteOf(const ReadOptions& options);

// Whether the line that `text` starts with is marked as a comment.
bool StartsComment(std::string_view text, const ReadOptions& options);

}  // namespace graphsub::client::files
