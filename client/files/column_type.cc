#include "client/files/column_type.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "client/base/text.h"
#include "client/files/number.h"
#include "client/files/paths.h"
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

double AsFloat(const Value& number) {
  return number.type() == Value::Type::kInt ? static_cast<double>(number.as_int())
                                            : number.as_float();
}

}  // namespace

std::optional<ColumnType> ColumnType::Named(std::string_view name) {
  static constexpr std::array<std::pair<Kind, std::string_view>, 9> kNames = {{
      {Kind::kBoolean, "boolean bool"},
      {Kind::kInteger, "int integer long short byte"},
      {Kind::kFloat, "float double"},
      {Kind::kText, "string text char localtime point"},
      {Kind::kTime, "time datetime localdatetime timestamp"},
      {Kind::kDate, "date"},
      {Kind::kDuration, "duration"},
      {Kind::kMap, "map"},
      {Kind::kJson, "json"},
  }};
  ColumnType type;
  type.declared_ = true;
  type.list_ = name.ends_with("[]");
  if (type.list_) name.remove_suffix(2);
  for (const auto& [kind, words] : kNames) {
    if (IsOneOf(Folded(name), words)) type.kind_ = kind;
  }
  return type.kind_ == Kind::kUnknown ? std::nullopt : std::optional(type);
}

std::optional<ColumnType> ColumnType::OfNeo4j(std::string_view name) {
  std::optional<ColumnType> type = Named(name);
  if (!type || type->kind_ >= Kind::kMap || Folded(name).starts_with("timestamp")) {
    return std::nullopt;
  }
  if (type->is_temporal()) type->kind_ = Kind::kText;
  return type;
}

absl::StatusOr<TypeDeclaration> TypeDeclaration::Parse(const std::string& text) {
  const size_t colon = text.rfind(':');
  const std::optional<ColumnType> type = ColumnType::Named(text.substr(colon + 1));
  if (colon == std::string::npos || !type) {
    return absl::InvalidArgumentError(
        "--column-type " + Quoted(text) +
        " must be COLUMN:int, :float, :boolean, :string, :time, :date, :duration, :map or :json");
  }
  return TypeDeclaration{.column = text.substr(0, colon), .type = *type};
}

char ColumnType::ProvenMark(std::span<const std::string_view> cells) {
  for (std::string_view cell : cells) {
    const std::optional<Amount> amount =
        cell.empty() || (IsDigit(cell.front()) && IsDigit(cell.back())) ? std::nullopt
                                                                        : Amount::Parse(cell);
    if (amount) cell = amount->number;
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

absl::Status ColumnType::Read(std::string_view cell, ValueSyntax& syntax, Value& value) {
  if (kind_ == Kind::kUnknown) Infer({&cell, 1});
  if (!list_) return ReadScalar(cell, syntax, value);
  if (cell.starts_with('[')) {
    if (absl::StatusOr<Value> list = syntax.json.Parse(cell); list.ok()) {
      value = *std::move(list);
      return Convert(syntax, value);
    }
  }
  List items;
  const std::vector<std::string> parts = absl::StrSplit(
      std::string(cell), syntax.list_separator.empty() ? ";" : syntax.list_separator);
  for (const std::string& part : parts) {
    absl::Status status = ReadScalar(Trim(part), syntax, items.emplace_back());
    if (!status.ok()) return status;
  }
  value = std::move(items);
  return absl::OkStatus();
}

absl::Status ColumnType::Convert(ValueSyntax& syntax, Value& value) {
  if (!list_ || value.is_null()) return ConvertScalar(syntax, value);
  if (IsText(value)) {
    const std::string text = value.as_string();
    if (!text.empty()) return Read(text, syntax, value);
    value = List();
  }
  List items = IsList(value) ? value.as_list() : List{value};
  for (Value& item : items) {
    if (absl::Status status = ConvertScalar(syntax, item); !status.ok()) return status;
  }
  value = std::move(items);
  return absl::OkStatus();
}

absl::Status ColumnType::ConvertScalar(ValueSyntax& syntax, Value& value) {
  if (value.is_null() || (kind_ == Kind::kJson && !IsText(value))) return absl::OkStatus();
  if (kind_ == Kind::kMap && IsMap(value)) return absl::OkStatus();
  if (kind_ != Kind::kText && IsText(value) && Trim(value.as_string()).empty()) {
    value = nullptr;
    return absl::OkStatus();
  }
  if (kind_ == Kind::kTime || kind_ == Kind::kDate) return ConvertTime(syntax.times, value);
  const bool is_float = value.type() == Value::Type::kFloat;
  const bool is_number = is_float || value.type() == Value::Type::kInt;
  if (kind_ == Kind::kFloat && is_number) {
    value = AsFloat(value);
  } else if (kind_ == Kind::kInteger && is_number) {
    constexpr double kExact = 0x1p53;
    if (!is_float) return absl::OkStatus();
    const double number = value.as_float();
    if (std::trunc(number) != number || std::abs(number) > kExact) return Unfit("an integer");
    value = static_cast<int64_t>(number);
  } else {
    return ReadScalar(AsText(value), syntax, value);
  }
  return absl::OkStatus();
}

absl::Status ColumnType::ReadScalar(std::string_view cell, ValueSyntax& syntax, Value& value) {
  switch (kind_) {
    case Kind::kText:
      value.SetString(cell);
      return absl::OkStatus();
    case Kind::kBoolean:
      return ReadBoolean(Trim(cell), value);
    case Kind::kTime:
    case Kind::kDate:
      value.SetString(Trim(cell));
      return ConvertTime(syntax.times, value);
    case Kind::kDuration: {
      const std::optional<Duration> duration = ParseDurationCell(Trim(cell));
      const absl::StatusOr<Period> period = duration ? Period() : ParsePeriod(Trim(cell));
      if (!period.ok()) return Unfit("a duration like 90s, PT1H30M or 1:30:00");
      value = duration ? Value(*duration) : Value(*period);
      return absl::OkStatus();
    }
    case Kind::kMap:
    case Kind::kJson: {
      absl::StatusOr<Value> parsed = syntax.json.Parse(cell);
      if (kind_ == Kind::kMap && !(parsed.ok() && IsMap(*parsed))) return Unfit("a JSON object");
      if (!parsed.ok()) return Unfit("JSON");
      value = *std::move(parsed);
      return absl::OkStatus();
    }
    default:
      return declared_ ? ReadAmount(Trim(cell), value) : ReadNumber(Trim(cell), value);
  }
}

// --time-format is meant for the time column, so other columns may still have ISO 8601.
absl::Status ColumnType::ConvertTime(TimeParser& times, Value& value) const {
  absl::StatusOr<Time> time = times.Read(value);
  if (IsText(value) && value.as_string().find('-', 1) == 4) {
    const absl::StatusOr<Date> date = ParseDate(value.as_string());
    if (kind_ == Kind::kDate && date.ok()) {
      value = *date;
      return absl::OkStatus();
    }
    if (!time.ok()) time = ParseTime(value.as_string());
  }
  if (!time.ok()) return Unfit("a " + Description() + " in ISO 8601 or in --time-format");
  value = kind_ == Kind::kDate ? Value(times.DateOf(*time)) : Value(*time);
  return absl::OkStatus();
}

absl::Status ColumnType::ReadBoolean(std::string_view cell, Value& value) const {
  const std::string word = Lower(cell);
  const bool yes = IsOneOf(word, declared_ ? "true t yes y 1" : "true");
  if (!yes && !IsOneOf(word, declared_ ? "false f no n 0" : "false")) return Unfit("true or false");
  value = yes;
  return absl::OkStatus();
}

absl::Status ColumnType::ReadAmount(std::string_view cell, Value& value) {
  absl::Status plain = ReadNumber(cell, value);
  const std::optional<Amount> amount = plain.ok() ? std::nullopt : Amount::Parse(cell);
  if (!amount) return plain;
  if (unit_.empty()) unit_ = amount->unit;
  if (!amount->unit.empty() && amount->unit != unit_) {
    return absl::InvalidArgumentError("is not in " + Quoted(unit_) + ", as the rows above it are");
  }
  return ReadNumber(amount->number, value);
}

bool ColumnType::IsSum(std::string_view cell) const {
  const std::optional<Amount> amount = Amount::Parse(cell);
  const std::optional<Value> number =
      ParseNumber(amount ? amount->number : cell, mark_ == 0 ? '.' : mark_);
  constexpr double kRounding = 1e-6;
  return number && sum_ != 0 && std::abs(AsFloat(*number) - sum_) <= std::abs(sum_) * kRounding;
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
  sum_ += AsFloat(*number);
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
    case Kind::kTime:
      return "time" + list;
    case Kind::kDate:
      return "date" + list;
    case Kind::kDuration:
      return "duration" + list;
    case Kind::kMap:
      return "map" + list;
    case Kind::kJson:
      return "JSON" + list;
    case Kind::kNumber:
      break;
  }
  if (has_integers_ == has_floats_) return "number";
  return has_integers_ ? "integer" : "float";
}

}  // namespace graphsub::client::files
