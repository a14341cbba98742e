#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/data/value.h"
#include "client/files/json_parser.h"
#include "client/files/time_parser.h"

namespace graphsub::client::files {

// How one input writes the values that are more than a word. All its columns share it.
struct ValueSyntax {
  TimeParser times;
  JsonParser json;
  std::string list_separator;  // Empty for the usual ones.
};

// The one type of a property column: declared, or else inferred from its first cells.
class ColumnType {
 public:
  // From a name such as `int`, `time` or `string[]`.
  static std::optional<ColumnType> Named(std::string_view name);
  // The same for a Neo4j header, whose times may be local ones and therefore stay text.
  static std::optional<ColumnType> OfNeo4j(std::string_view name);

  // The decimal mark that `cells` prove, or 0.
  static char ProvenMark(std::span<const std::string_view> cells);

  // `mark` is the decimal mark, or 0 to learn it. Until then, `1.234` is a fraction if
  // `point_is_usual`, and otherwise refused as ambiguous, as `1,234` always is.
  void SetDecimalMark(char mark, bool point_is_usual);

  // Settles on the type of most of `cells`, unless it is already known. None of them is empty.
  void Infer(std::span<const std::string_view> cells);

  // The errors of both complete a sentence that starts with the cell or the value.
  absl::Status Read(std::string_view cell, ValueSyntax& syntax, Value& value);
  // Gives a value from JSON this type. Null stays null.
  absl::Status Convert(ValueSyntax& syntax, Value& value);

  // Whether `cell` is the sum of the numbers that have been read.
  bool IsSum(std::string_view cell) const;

  bool is_text() const { return kind_ == Kind::kText; }
  bool is_temporal() const { return kind_ >= Kind::kTime && kind_ <= Kind::kDuration; }
  bool is_declared() const { return declared_; }
  std::string Description() const;

 private:
  enum class Kind : uint8_t {
    kUnknown,
    kBoolean,
    kInteger,
    kFloat,
    kNumber,
    kText,
    kTime,
    kDate,
    kDuration,
    kMap,
    kJson,
  };

  Kind KindOf(std::string_view cell) const;
  absl::Status ReadScalar(std::string_view cell, ValueSyntax& syntax, Value& value);
  absl::Status ConvertScalar(ValueSyntax& syntax, Value& value);
  absl::Status ConvertTime(TimeParser& times, Value& value) const;
  absl::Status ReadBoolean(std::string_view cell, Value& value) const;
  absl::Status ReadAmount(std::string_view cell, Value& value);
  absl::Status ReadNumber(std::string_view cell, Value& value);

  Kind kind_ = Kind::kUnknown;
  bool declared_ = false;
  bool list_ = false;
  char mark_ = 0;
  bool point_is_usual_ = true;
  bool has_integers_ = false;
  bool has_floats_ = false;
  std::string unit_;  // The first currency or other unit that stood beside a number.
  double sum_ = 0;
};

// One --column-type.
struct TypeDeclaration {
  static absl::StatusOr<TypeDeclaration> Parse(const std::string& text);

  std::string column;
  ColumnType type;
};

}  // namespace graphsub::client::files
