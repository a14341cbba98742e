#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "core/pattern/syntax.h"

namespace graphsub {

// InvalidArgument with the line and column of `range`, the message, the line's text and carets
// under the place. Control characters of `text` are replaced, so it is safe to print.
absl::Status ErrorAt(std::string_view text, syntax::Range range, std::string_view message);

namespace syntax {

// Keeps the first error in a pattern's text, which must outlive it. Later ones follow from it.
class Errors {
 public:
  explicit Errors(std::string_view text) : text_(text) {}

  void Report(Range range, std::string_view message);
  // Reports "`what` exceeds the `name` limit of `limit`".
  void ReportLimit(Range range, std::string_view what, std::string_view name, uint64_t limit);

  bool any() const { return !status_.ok(); }
  const absl::Status& status() const { return status_; }

 private:
  std::string_view text_;
  absl::Status status_;
};

// A piece of a pattern for a message: in quotes, shortened and safe to print.
std::string Quote(std::string_view text);

}  // namespace syntax
}  // namespace graphsub
