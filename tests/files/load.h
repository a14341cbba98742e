#pragma once

#include <string>
#include <string_view>

#include "client/files/reader.h"

namespace graphsub::client {

// A file that holds `bytes` for as long as this object lives.
class TemporaryFile {
 public:
  explicit TemporaryFile(std::string_view bytes);
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile();

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

// What `reader` gives next: JSON with `'` for quotes, `bad LINE: reason`, `failed ...` or nothing.
// An update whose transaction continues ends with ` +`.
std::string NextLine(UpdateReader& reader);

// With `"` for each `'`.
std::string Json(std::string text);

// The NextLine of every row of a file of `bytes`, joined by line ends.
std::string Load(std::string_view bytes, const ReadOptions& options = {});

// The file's summary: `format | column:meaning ... | note ... | warning: ...`.
std::string Summarize(std::string_view bytes, const ReadOptions& options = {});

}  // namespace graphsub::client
