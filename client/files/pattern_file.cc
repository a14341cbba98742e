#include "client/files/pattern_file.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/files/words.h"

namespace graphsub::client {
namespace {

// The length of the comment, the quoted text or else the one byte that `text` starts with.
size_t PieceLength(std::string_view text) {
  if (text.starts_with("//")) return std::min(text.find_first_of("\r\n"), text.size());
  if (text.starts_with("/*")) return std::min(text.find("*/", 2), text.size() - 2) + 2;
  const char quote = text.front();
  if (quote != '\'' && quote != '"' && quote != '`') return 1;
  for (size_t i = 1; i < text.size(); ++i) {
    if (text[i] == quote) return i + 1;
    if (text[i] == '\\' && quote != '`') ++i;
  }
  return text.size();
}

void ReadName(std::string_view comment, std::string& name) {
  absl::string_view rest = absl::StripAsciiWhitespace({comment.data() + 2, comment.size() - 2});
  if (!absl::StartsWithIgnoreCase(rest, "name")) return;
  rest = absl::StripLeadingAsciiWhitespace(rest.substr(4));
  if (absl::ConsumePrefix(&rest, ":")) name = std::string(absl::StripAsciiWhitespace(rest));
}

bool EndsWithBlankLine(std::string_view text) {
  const size_t last = text.find_last_not_of(" \t");
  return text[last] == '\n' || text[last] == '\r';
}

}  // namespace

absl::StatusOr<std::vector<FilePattern>> SplitPatterns(std::string_view file) {
  std::vector<FilePattern> patterns;
  FilePattern pattern;
  size_t line = 1;
  size_t column = 1;
  const auto finish = [&] {
    absl::StripTrailingAsciiWhitespace(&pattern.text);
    if (!pattern.text.empty()) patterns.push_back(std::exchange(pattern, {}));
  };
  while (!file.empty()) {
    if (pattern.text.empty() && file.front() == '`' && files::IsFence(file.substr(0, 3))) {
      return absl::InvalidArgumentError(absl::StrCat("line ", line, ": ", files::kFenced));
    }
    const std::string_view piece = file.substr(0, PieceLength(file));
    file.remove_prefix(piece.size());
    const bool whole_comment = piece.starts_with("/*") && piece.substr(2).ends_with("*/");
    if (piece == ";") {
      finish();
    } else if (!pattern.text.empty()) {
      std::string name;
      if (piece.starts_with("//") && EndsWithBlankLine(pattern.text)) ReadName(piece, name);
      if (!name.empty()) {
        return absl::InvalidArgumentError(
            absl::StrCat("line ", line, ": a ';' is missing before this name of a new pattern"));
      }
      // A durable subscription's text must not depend on the file's line ends.
      if (piece != "\r" || !file.starts_with('\n')) pattern.text += piece;
    } else if (piece.starts_with("//")) {
      ReadName(piece, pattern.name);
    } else if (!whole_comment && !absl::ascii_isspace(piece.front())) {
      pattern.text = piece;
      pattern.line = line;
      pattern.column = column;
    }
    for (const char byte : piece) {
      if (byte == '\n') {
        ++line;
        column = 1;
      } else if ((static_cast<unsigned char>(byte) & 0xc0U) != 0x80) {
        ++column;
      }
    }
  }
  finish();
  return patterns;
}

std::string LocateInFile(const std::string& path, const FilePattern& pattern,
                         const std::string& message) {
  const std::pair<absl::string_view, absl::string_view> parts =
      absl::StrSplit(message, absl::MaxSplits(": ", 1));
  std::pair<absl::string_view, absl::string_view> place = absl::StrSplit(parts.first, ", column ");
  size_t line = 0;
  size_t column = 0;
  if (!absl::ConsumePrefix(&place.first, "line ") || !absl::SimpleAtoi(place.first, &line) ||
      !absl::SimpleAtoi(place.second, &column)) {
    return absl::StrCat(path, ", line ", pattern.line, ": ", message);
  }
  return absl::StrCat(path, ", line ", pattern.line + line - 1, ", column ",
                      line == 1 ? pattern.column + column - 1 : column, ": ", parts.second);
}

}  // namespace graphsub::client
