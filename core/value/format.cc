#include "core/value/format.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstddef>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/value/temporal.h"
#include "core/value/unicode.h"

namespace graphsub {
namespace {

using Type = Value::Type;

// The shortest digits that read back exactly, laid out as Cypher does: 1.0, 0.25, 1.0E20.
std::string FormatFloat(double real) {
  if (std::isnan(real)) return "NaN";
  if (std::isinf(real)) return real > 0 ? "Infinity" : "-Infinity";
  const bool plain = real == 0 || (std::abs(real) >= 1e-3 && std::abs(real) < 1e7);
  std::array<char, 32> buffer{};
  char* end = std::to_chars(buffer.begin(), buffer.end(), real,
                            plain ? std::chars_format::fixed : std::chars_format::scientific)
                  .ptr;
  char* letter = std::find(buffer.begin(), end, 'e');
  std::string text(buffer.begin(), letter);
  if (text.find('.') == std::string::npos) text += ".0";
  if (plain) return text;
  int exponent = 0;
  std::from_chars(letter + 2, end, exponent);
  return absl::StrCat(text, "E", letter[1] == '-' ? -exponent : exponent);
}

void AppendEscaped(std::string_view text, std::string& out) {
  constexpr int32_t kReplacement = 0xfffd;
  while (!text.empty()) {
    const CodePoint point = FirstCodePoint(text);
    if (point.value == CodePoint::kInvalid) {
      AppendCodePoint(kReplacement, out);
    } else if (IsPrintable(point.value)) {
      out += text.substr(0, point.bytes);
    } else if (point.value <= 0xffff) {
      absl::StrAppend(&out, "\\u", absl::Hex(point.value, absl::kZeroPad4));
    } else {
      absl::StrAppend(&out, "\\U", absl::Hex(point.value, absl::kZeroPad8));
    }
    text.remove_prefix(point.bytes);
  }
}

std::string FormatString(std::string_view text) {
  std::string quoted = "'";
  for (const char c : text) {
    if (c == '\'' || c == '\\') quoted += '\\';
    quoted += c;
  }
  std::string out;
  AppendEscaped(quoted + "'", out);
  return out;
}

std::string FormatProperties(const Value& id, const Value& time, const Properties& properties) {
  std::string text;
  const auto add = [&](std::string_view name, const Value& value) {
    if (value.is_null()) return;
    absl::StrAppend(&text, text.empty() ? "{" : ", ", FormatName(name), ": ", FormatValue(value));
  };
  add("id", id);
  add("time", time);
  for (const Property& property : properties) add(property.name.as_string(), property.value);
  return text.empty() ? text : text + "}";
}

std::string FormatVertex(const VertexValue& vertex) {
  std::string labels;
  for (const Value& label : vertex.labels.as_list()) labels += ":" + FormatName(label.as_string());
  return absl::StrCat("(", labels, labels.empty() ? "" : " ",
                      FormatProperties(vertex.id, Value(), vertex.properties), ")");
}

std::string FormatBrackets(const EdgeValue& edge) {
  const std::string properties = FormatProperties(edge.id, edge.time, edge.properties);
  return absl::StrCat("[:", FormatName(edge.type.as_string()), properties.empty() ? "" : " ",
                      properties, "]");
}

std::string FormatPath(Row elements) {
  std::string text = "<" + FormatValue(elements.front());
  for (size_t i = 1; i < elements.size(); i += 2) {
    const EdgeValue& edge = elements[i].as_edge();
    const bool forward = edge.src == elements[i - 1].as_vertex().id;
    absl::StrAppend(&text, forward ? "-" : "<-", FormatBrackets(edge), forward ? "->" : "-",
                    FormatValue(elements[i + 1]));
  }
  return text + ">";
}

std::string FormatMap(const Properties& entries) {
  std::string text = "{";
  for (const auto& [name, value] : entries) {
    absl::StrAppend(&text, text.size() > 1 ? ", " : "", FormatName(name.as_string()), ": ",
                    FormatValue(value));
  }
  return text + "}";
}

std::string FormatList(Row items) {
  std::string text = "[";
  for (const Value& item : items) {
    absl::StrAppend(&text, text.size() > 1 ? ", " : "", FormatValue(item));
  }
  return text + "]";
}

}  // namespace

std::string FormatValue(const Value& value) {
  switch (value.type()) {
    case Type::kTime:
      return "datetime('" + *ScalarToString(value) + "')";
    case Type::kDate:
      return "date('" + *ScalarToString(value) + "')";
    case Type::kDuration:
    case Type::kPeriod:
      return "duration('" + *ScalarToString(value) + "')";
    case Type::kMap:
      return FormatMap(value.as_map());
    case Type::kString:
      return FormatString(value.as_string());
    case Type::kList:
      return FormatList(value.as_list());
    case Type::kVertex:
      return FormatVertex(value.as_vertex());
    case Type::kEdge:
      return absl::StrCat("({id: ", FormatValue(value.as_edge().src), "})-",
                          FormatBrackets(value.as_edge()),
                          "->({id: ", FormatValue(value.as_edge().dst), "})");
    case Type::kPath:
      return FormatPath(value.as_list());
    default:
      return ScalarToString(value).value_or("null");
  }
}

std::string FormatName(std::string_view name) {
  const auto is_plain = [](char c) { return absl::ascii_isalnum(c) || c == '_'; };
  if (!name.empty() && !absl::ascii_isdigit(name.front()) && std::ranges::all_of(name, is_plain)) {
    return std::string(name);
  }
  std::string quoted = "`";
  for (const char c : name) quoted.append(c == '`' ? 2 : 1, c);
  std::string out;
  AppendEscaped(quoted + "`", out);
  return out;
}

std::optional<std::string> ScalarToString(const Value& value) {
  switch (value.type()) {
    case Type::kBool:
      return value.as_bool() ? "true" : "false";
    case Type::kInt:
      return std::to_string(value.as_int());
    case Type::kFloat:
      return FormatFloat(value.as_float());
    case Type::kTime:
      return FormatIsoZonedTime(value);
    case Type::kDate:
      return FormatIsoDate(value.as_micros());
    case Type::kDuration:
    case Type::kPeriod:
      return FormatIsoPeriod(value.as_months(), value.as_micros());
    case Type::kString:
      return std::string(value.as_string());
    default:
      return std::nullopt;
  }
}

}  // namespace graphsub
