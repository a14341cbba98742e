#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace graphsub::client {

struct FilePattern {
  std::string name;  // Empty without a `// name:` line.
  std::string text;  // From its first word up to its `;`.
  size_t line = 1;   // Where `text` starts in the file.
  size_t column = 1;
};

// Cuts at each `;` that is outside strings, backticks and comments. The last may be left out.
// A `// name:` line inside a pattern is refused, since two patterns would run together as one.
// Whatever else is wrong, such as an open string, is left in a pattern for the server to report.
absl::StatusOr<std::vector<FilePattern>> SplitPatterns(std::string_view file);

// Starts `message` with `path`, and turns a leading `line 2, column 5:` within the pattern into
// the place in the file.
std::string LocateInFile(const std::string& path, const FilePattern& pattern,
                         const std::string& message);

}  // namespace graphsub::client
