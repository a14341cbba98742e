#include "client/files/column_type.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "client/files/number.h"
#include "client/files/words.h"

namespace graphsub::client::files {
namespace {

std::string Lower(std::string_view text) { return absl::AsciiStrToLower(std::string(text)); }

// Such as a postal code or a long serial number: all digits, but spoilt as a number.
bool IsCode(std::string_view cell) {
  return std::ranges::all_of(cell, IsDigit) && !ParseNumber(cell, '.');
}

std::string_view WithoutLeadingZeros(std::string_view cell) {
  while (cell.size() > 1 && cell[0] == '0' && IsDigit(cell[1])) cell.remove_prefix(1);
  return cell;
}

absl::Status Unfit(const std::string& expected) {
  return absl::InvalidArgumentError("is not " + expected +
                                    ", which is this column's type; see --column-type and --null");
}

}  // namespace

std::optional<ColumnType> ColumnType::Named(std::string_view name) {
  static constexpr std::array<std::pair<Kind, std::string_view>, 4> kNames = {{
      {Kind::kBoolean, "boolean bool"},
      {Kind::kInteger, "int integer long short byte"},
      {Kind::kFloat, "float double"},
      {Kind::kText, "string text char date datetime localdatetime time localtime duration point"},
  }};
  ColumnType type;
  type.list_ = name.ends_with("[]");
  if (type.list_) name.remove_suffix(2);
  for (const auto& [kind, words] : kNames) {
    if (IsOneOf(Folded(name), words)) type.kind_ = kind;
  }
  return type.kind_ == Kind::kUnknown ? std::nullopt : std::optional(type);
}

char ColumnType::ProvenMark(std::span<const std::string_view> cells) {
  for (const std::string_view cell : cells) {
    // Several points may as well be an address or a version.
    if (cell.find(',') == std::string_view::npos && std::ranges::count(cell, '.') != 1) continue;
    const bool point = ParseNumber(Trim(cell), '.').has_value();
    if (point != ParseNumber(Trim(cell), ',').has_value()) return point ? '.' : ',';
  }
  return 0;
}

void ColumnType::SetDecimalMark(char mark, bool point_is_usual) {
  mark_ = mark;
  point_is_usual_ = point_is_usual;
}

// kUnknown if the cell says nothing about its column.
ColumnType::Kind ColumnType::KindOf(std::string_view cell) const {
  const std::string word = Lower(cell);
  if (word == "true" || word == "false") return Kind::kBoolean;
  if (IsOneOf(word, R"(na n/a #n/a nan null none nil \n - ?)")) return Kind::kUnknown;
  if (!ParseNumber(cell, '.') && !ParseNumber(cell, ',')) return Kind::kText;
  // Telephone numbers and network addresses can be read as numbers too.
  const bool integer = cell.find_first_of(".,") == std::string_view::npos;
  if (integer && cell.find_first_of("+ ") != std::string_view::npos && cell.size() > 7) {
    return Kind::kUnknown;
  }
  return std::ranges::count(cell, '.') > 1 && mark_ != ',' ? Kind::kUnknown : Kind::kNumber;
}

void ColumnType::Infer(std::span<const std::string_view> cells) {
  if (kind_ != Kind::kUnknown || cells.empty()) return;
  std::array<size_t, static_cast<size_t>(Kind::kText) + 1> votes{};
  for (const std::string_view cell : cells) {
    const Kind kind = KindOf(Trim(cell));
    ++votes[static_cast<size_t>(kind)];
    if (kind_ == Kind::kUnknown) kind_ = kind;  // The first wins a tie.
  }
  if (kind_ == Kind::kUnknown) kind_ = Kind::kText;
  for (const Kind kind : {Kind::kBoolean, Kind::kNumber, Kind::kText}) {
    if (votes[static_cast<size_t>(kind)] > votes[static_cast<size_t>(kind_)]) kind_ = kind;
  }
  if (std::ranges::any_of(cells, IsCode)) kind_ = Kind::kText;
}

absl::Status ColumnType::Read(std::string_view cell, Value& value) {
  if (kind_ == Kind::kUnknown) Infer({&cell, 1});
  if (!list_) return ReadScalar(cell, value);
  List items;
  const std::vector<std::string> parts = absl::StrSplit(std::string(cell), ';');
  for (const std::string& part : parts) {
    absl::Status status = ReadScalar(Trim(part), items.emplace_back());
    if (!status.ok()) return status;
  }
  value = std::move(items);
  return absl::OkStatus();
}

absl::Status ColumnType::ReadScalar(std::string_view cell, Value& value) {
  if (kind_ == Kind::kText) {
    value.SetString(cell);
  } else if (kind_ == Kind::kBoolean) {
    const std::string word = Lower(Trim(cell));
    if (word != "true" && word != "false") return Unfit("true or false");
    value = word == "true";
  } else {
    return ReadNumber(Trim(cell), value);
  }
  return absl::OkStatus();
}

absl::Status ColumnType::ReadNumber(std::string_view cell, Value& value) {
  if (kind_ != Kind::kNumber) cell = WithoutLeadingZeros(cell);
  if (mark_ == 0) mark_ = ProvenMark({&cell, 1});
  std::optional<Value> number = ParseNumber(cell, mark_ == 0 ? '.' : mark_);
  if (mark_ == 0 && number &&
      cell.find_first_of(point_is_usual_ ? "," : ".,") != std::string_view::npos) {
    return absl::InvalidArgumentError(
        "may be a fraction or thousands; say which with --decimal , or --decimal .");
  }
  if (!number) {
    if (mark_ == 0 || !ParseNumber(cell, mark_ == '.' ? ',' : '.')) return Unfit("a number");
    return absl::InvalidArgumentError(std::string("does not fit the decimal mark \"") + mark_ +
                                      "\"; see --decimal");
  }
  const bool integer = number->type() == Value::Type::kInt;
  if (kind_ == Kind::kInteger && !integer) return Unfit("an integer");
  if (kind_ == Kind::kFloat && integer) number = static_cast<double>(number->as_int());
  (integer ? has_integers_ : has_floats_) = true;
  value = *std::move(number);
  return absl::OkStatus();
}

std::string ColumnType::Description() const {
  const std::string list = list_ ? " list" : "";
  switch (kind_) {
    case Kind::kUnknown:
      return "empty";
    case Kind::kBoolean:
      return "boolean" + list;
    case Kind::kInteger:
      return "integer" + list;
    case Kind::kFloat:
      return "float" + list;
    case Kind::kText:
      return "text" + list;
    case Kind::kNumber:
      break;
  }
  if (has_integers_ == has_floats_) return "number";
  return has_integers_ ? "integer" : "float";
}

}  // namespace graphsub::client::files
