#include "client/base/config.h"

#include "absl/status/status.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace graphsub::client {

absl::StatusOr<std::vector<ConfigLine>> ReadConfig(std::string_view text, const std::string& path) {
  std::vector<ConfigLine> lines;
  size_t number = 0;
  for (absl::string_view line : absl::StrSplit(absl::string_view(text.data(), text.size()), '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || line.front() == '#') continue;
    const size_t equals = line.find('=');
    if (equals == 0 || equals == absl::string_view::npos) {
      return absl::InvalidArgumentError(absl::StrCat(path, ":", number, ": expected NAME = VALUE"));
    }
    lines.push_back({.name = std::string(absl::StripAsciiWhitespace(line.substr(0, equals))),
                     .value = std::string(absl::StripAsciiWhitespace(line.substr(equals + 1))),
                     .number = number});
  }
  return lines;
}

}  // namespace graphsub::client
