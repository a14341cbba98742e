#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "client/cpp/data/update.h"
#include "client/files/options.h"
#include "client/files/reader.h"
#include "client/files/record_mapper.h"
#include "client/files/text_input.h"
#include "client/files/update_list.h"

namespace graphsub::client::files {

using Result = UpdateReader::Result;

// What a source reads from, and where it says how far it has come.
struct Context {
  explicit Context(ReadOptions read_options)
      : options(std::move(read_options)), input(options.cancelled), mapper(options) {}

  Result BadRow(const std::string& reason) { return Outcome(absl::InvalidArgumentError(reason)); }
  // Of one row.
  Result Outcome(absl::Status status) {
    if (status.ok()) return Result::kUpdate;
    error = std::move(status);
    return Result::kBadRow;
  }
  Result Fail(absl::Status reason) {
    error = std::move(reason);
    return Result::kFailed;
  }
  // For when the input gives no more.
  Result End() { return input.status().ok() ? Result::kEnd : Fail(input.status()); }

  // For an update that has not come through `mapper`.
  absl::Status Complete(Update& update);
  // For a record that a graph file has given.
  Result MapElement(const Value& record, UpdateList& updates);

  ReadOptions options;
  TextInput input;
  RecordMapper mapper;
  uint64_t line = 0;  // Where the latest row starts; 0 before the first.
  // That row's value in --transaction-column. Nothing if the row could not be read that far.
  std::optional<std::string> transaction_key;
  absl::Status error;
};

// One family of formats.
class Source {
 public:
  virtual ~Source() = default;

  // On kUpdate it has appended the valid updates of one row or record, which may be none.
  virtual Result Next(UpdateList& updates) = 0;
  virtual FileSummary Summary() const = 0;
};

// Looks at the start of the input, and returns the source for its format. `context` must outlive
// that.
absl::StatusOr<std::unique_ptr<Source>> NewSource(Context& context, const std::string& path);

std::unique_ptr<Source> NewTableSource(Context& context);
std::unique_ptr<Source> NewJsonSource(Context& context);
std::unique_ptr<Source> NewGraphMlSource(Context& context);
std::unique_ptr<Source> NewSifSource(Context& context);
// Null unless the JSON at the start of the input is one object that holds a whole graph.
absl::StatusOr<std::unique_ptr<Source>> NewNodeLinkSource(Context& context);

}  // namespace graphsub::client::files
