#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/options.h"

namespace graphsub::client::files {

// The shape of a table.
struct Layout {
  char separator = ',';
  size_t width = 0;                 // 0 if the sample has no row.
  std::vector<std::string> header;  // Empty if there is none.
  bool certain = false;             // More lines would not change the verdict.
  std::string title;                // The first line that was passed over, if it was no comment.
  size_t data_start = 0;            // Where the rows begin in the sample.
};

// `sample` is the first whole lines of a file.
absl::StatusOr<Layout> DetectLayout(std::string_view sample, const ReadOptions& options);

// Whether the line that `text` starts with is marked as a comment.
bool StartsComment(std::string_view text, const ReadOptions& options);

}  // namespace graphsub::client::files
