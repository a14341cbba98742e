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
    const bool of_landmarks = words[0].starts_with('#');
    const std::string topic = words[0].substr(of_landmarks ? 1 : 0);
    if (of_landmarks) offsets.whole_topics.insert(topic);
    for (size_t word = 1; word < words.size(); ++word) {
      const std::vector<std::string> numbers = absl::StrSplit(words[word], ':');
      Partition partition(topic, 0);
      Landmark entry;
      if (numbers.size() != (of_landmarks ? 3 : 2) ||
          !absl::SimpleAtoi(numbers[0], &partition.second) ||
          !absl::SimpleAtoi(numbers[1], &entry.offset) ||
          (of_landmarks && !absl::SimpleAtoi(numbers[2], &entry.checksum))) {
        return std::nullopt;
      }
      if (of_landmarks) {
        offsets.landmarks[partition] = entry;
      } else {
        offsets.next[partition] = entry.offset;
      }
    }
  }
  return offsets;
}

std::string Offsets::ToString() const {
  std::string text = absl::StrCat(kFormat, " ", cluster);
  for (const std::string& whole : whole_topics) {
    absl::StrAppend(&text, "\n#", whole);
    for (auto entry = landmarks.lower_bound({whole, 0});
         entry != landmarks.end() && entry->first.first == whole; ++entry) {
      absl::StrAppend(&text, " ", entry->first.second, ":", entry->second.offset, ":",
                      entry->second.checksum);
    }
  }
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
