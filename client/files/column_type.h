#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "client/cpp/data/value.h"

namespace graphsub::client::files {

// The one type of a property column: declared, or else inferred from its first cells.
class ColumnType {
 public:
  // From a name such as `int` or `string[]`, as in Neo4j's headers.
  static std::optional<ColumnType> Named(std::string_view name);

  // The decimal mark that `cells` prove, or 0.
  static char ProvenMark(std::span<const std::string_view> cells);

  // `mark` is the decimal mark, or 0 to learn it. Until then, `1.234` is a fraction if
  // `point_is_usual`, and otherwise refused as ambiguous, as `1,234` always is.
  void SetDecimalMark(char mark, bool point_is_usual);

  // Settles on the type of most of `cells`, unless it is already known. None of them is empty.
  void Infer(std::span<const std::string_view> cells);

  // The error completes a sentence that starts with the cell.
  absl::Status Read(std::string_view cell, Value& value);

  bool is_text() const { return kind_ == Kind::kText; }
  std::string Description() const;

 private:
  enum class Kind : uint8_t { kUnknown, kBoolean, kInteger, kFloat, kNumber, kText };

  Kind KindOf(std::string_view cell) const;
  absl::Status ReadScalar(std::string_view cell, Value& value);
  absl::Status ReadNumber(std::string_view cell, Value& value);

  Kind kind_ = Kind::kUnknown;
  bool list_ = false;
  char mark_ = 0;
  bool point_is_usual_ = true;
  bool has_integers_ = false;
  bool has_floats_ = false;
};

}  // namespace graphsub::client::files
