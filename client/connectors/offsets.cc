#include "client/connectors/offsets.h"

#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace graphsub::client {
namespace {

constexpr char kFormat[] = "kafka-offsets-1";

}  // namespace

std::optional<Offsets> Offsets::Parse(const std::string& cursor) {
  const std::vector<std::string> lines = absl::StrSplit(cursor, '\n');
  const std::pair<std::string, std::string> head =
      absl::StrSplit(lines[0], absl::MaxSplits(' ', 1));
  if (head.first != kFormat) return std::nullopt;
  Offsets offsets{.cluster = head.second};
  for (size_t line = 1; line < lines.size(); ++line) {
    const std::vector<std::string> words = absl::StrSplit(lines[line], ' ');
    for (size_t word = 1; word < words.size(); ++word) {
      const std::pair<std::string, std::string> numbers = absl::StrSplit(words[word], ':');
      int32_t partition = 0;
      if (!absl::SimpleAtoi(numbers.first, &partition) ||
          !absl::SimpleAtoi(numbers.second, &offsets.next[{words[0], partition}])) {
        return std::nullopt;
      }
    }
  }
  return offsets;
}

std::string Offsets::ToString() const {
  std::string text = absl::StrCat(kFormat, " ", cluster);
  const std::string* topic = nullptr;
  for (const auto& [partition, offset] : next) {
    if (topic == nullptr || *topic != partition.first)
      absl::StrAppend(&text, "\n", partition.first);
    topic = &partition.first;
    absl::StrAppend(&text, " ", partition.second, ":", offset);
  }
  return text;
}

}  // namespace graphsub::client
