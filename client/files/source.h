#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "client/cpp/data/update.h"
#include "client/files/options.h"
#include "client/files/reader.h"
#include "client/files/text_input.h"
#include "client/files/time_parser.h"

namespace graphsub::client::files {

using Result = UpdateReader::Result;

// What a source reads from, and where it says how far it has come.
struct Context {
  explicit Context(ReadOptions read_options)
      : options(std::move(read_options)), input(options.cancelled) {}

  Result BadRow(const std::string& reason) {
    error = absl::InvalidArgumentError(reason);
    return Result::kBadRow;
  }
  Result Fail(absl::Status reason) {
    error = std::move(reason);
    return Result::kFailed;
  }
  // For when the input gives no more.
  Result End() { return input.status().ok() ? Result::kEnd : Fail(input.status()); }

  ReadOptions options;
  TextInput input;
  TimeParser times;
  uint64_t line = 0;  // Where the latest row starts; 0 before the first.
  absl::Status error;
};

// One family of formats. Its updates lack the options' fixed values, and are not yet validated.
class Source {
 public:
  virtual ~Source() = default;

  virtual Result Next(Update& update) = 0;
  virtual FileSummary Summary() const = 0;
};

// `context` must outlive the source.
std::unique_ptr<Source> NewTableSource(Context& context);
std::unique_ptr<Source> NewJsonSource(Context& context);

}  // namespace graphsub::client::files
