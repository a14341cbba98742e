#include "client/files/dialects.h"

#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/files/splitter.h"
#include "client/files/words.h"

namespace graphsub::client::files {
namespace {

std::vector<std::string> WordsOf(std::string_view line) {
  const std::string plain = absl::StrReplaceAll(std::string(line), {{"\u00a0", " "}});
  return absl::StrSplit(absl::AsciiStrToLower(plain), absl::ByAnyChar(" \t"), absl::SkipEmpty());
}

// `%%MatrixMarket matrix coordinate FIELD SYMMETRY`, comments, then `ROWS COLUMNS ENTRIES`.
absl::StatusOr<Layout> ReadMatrixMarketHeader(TextInput& input) {
  const std::vector<std::string> banner = WordsOf(*input.PeekLine());
  if (banner.size() < 5 || banner[2] != "coordinate") {
    return absl::InvalidArgumentError(
        "this Matrix Market file is not in coordinate form, the only one that graphsub reads");
  }
  std::optional<std::string_view> line;
  while ((line = input.PeekLine()) && (Trim(*line).empty() || Trim(*line).starts_with('%'))) {
    input.Consume(line->size() + 1, 1);
  }
  const std::vector<std::string> size = WordsOf(line.value_or(""));
  uint64_t entries = 0;
  if (size.size() != 3 || !absl::SimpleAtoi(size[2], &entries)) {
    return absl::InvalidArgumentError(
        "a Matrix Market file needs a line with its numbers of rows, columns and entries");
  }
  input.Consume(line->size() + 1, 1);

  Layout layout = {.separator = Splitter::kWhitespace, .header = {"src", "dst"}};
  if (banner[3] != "pattern") layout.header.emplace_back("weight");
  if (banner[3] == "complex") layout.header.emplace_back("imaginary");
  layout.width = layout.header.size();
  layout.dialect = {.name = "Matrix Market", .comment = "%", .rows = entries};
  layout.dialect.types.assign(layout.width, banner[3] == "integer" ? "int" : "float");
  if (banner[4] != "general") layout.dialect.notes.emplace_back(kUndirected);
  if (size[0] != size[1]) {
    layout.dialect.notes.emplace_back(
        "the matrix is not square; --src-prefix and --dst-prefix keep rows and columns apart");
  }
  return layout;
}

std::string TypeOfZeek(std::string_view type) {
  if (const size_t open = type.find('['); open != std::string_view::npos) {
    return TypeOfZeek(type.substr(open + 1, type.size() - open - 2)) + "[]";
  }
  if (IsOneOf(type, "count int port")) return "int";
  if (IsOneOf(type, "double interval")) return "float";
  return IsOneOf(type, "bool time") ? std::string(type) : "string";
}

// Lines of `#NAME VALUE...`, of which `#fields` and `#types` describe the columns.
absl::StatusOr<Layout> ReadZeekHeader(TextInput& input) {
  Layout layout = {.separator = '\t'};
  Dialect& dialect = layout.dialect;
  dialect = {.name = "Zeek log", .comment = "#", .list_separator = ",", .quotes = false};
  dialect.nulls = {"-", "(empty)"};
  std::optional<std::string_view> line;
  while (dialect.types.empty() && (line = input.PeekLine()) && line->starts_with('#')) {
    std::vector<std::string> values = absl::StrSplit(std::string(Trim(*line)), layout.separator);
    const std::string name = values[0];
    values.erase(values.begin());
    if (std::string_view rest = *line; TakePrefix(rest, "#separator ")) {
      std::string separator;
      if (absl::CUnescape(std::string(Trim(rest)), &separator) && separator.size() == 1) {
        layout.separator = separator[0];
      }
    } else if (name == "#fields") {
      layout.header = values;
      dialect.header_line = Trim(*line);
    } else if (name == "#types") {
      for (const std::string& type : values) dialect.types.push_back(TypeOfZeek(type));
    } else if (values.size() == 1) {
      if (name == "#unset_field") dialect.nulls[0] = values[0];
      if (name == "#empty_field") dialect.nulls[1] = values[0];
      if (name == "#set_separator") dialect.list_separator = values[0];
    }
    input.Consume(line->size() + 1, 1);
  }
  layout.width = layout.header.size();
  if (layout.width == 0 || (!dialect.types.empty() && dialect.types.size() != layout.width)) {
    return absl::InvalidArgumentError("a Zeek log needs #fields and #types lines of one length");
  }
  return layout;
}

}  // namespace

absl::StatusOr<std::optional<Layout>> ReadDeclaredLayout(TextInput& input) {
  std::optional<std::string_view> line;
  while ((line = input.PeekLine()) && Trim(*line).empty()) input.Consume(line->size() + 1, 1);
  const std::string first(Trim(line.value_or("")).substr(0, 32));
  const bool matrix = absl::StrContains(absl::AsciiStrToLower(first), "%matrixmarket");
  if (!matrix && !first.starts_with("#separator \\x") && !first.starts_with("#fields\t")) {
    return std::nullopt;
  }
  absl::StatusOr<Layout> layout = matrix ? ReadMatrixMarketHeader(input) : ReadZeekHeader(input);
  if (!layout.ok()) return layout.status();
  return *std::move(layout);
}

}  // namespace graphsub::client::files
