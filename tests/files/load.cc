#include "tests/files/load.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "client/cpp/data/json.h"

namespace graphsub::client {

TemporaryFile::TemporaryFile(std::string_view bytes) : path_(testing::TempDir() + "files-XXXXXX") {
  const int descriptor = mkstemp(path_.data());
  EXPECT_EQ(write(descriptor, bytes.data(), bytes.size()), bytes.size());
  close(descriptor);
}

TemporaryFile::~TemporaryFile() { unlink(path_.c_str()); }

std::string NextLine(UpdateReader& reader) {
  Update update;
  const UpdateReader::Result result = reader.Next(update);
  if (result == UpdateReader::Result::kEnd) return "";
  std::string line = ToJson(update) + (update.continues ? " +" : "");
  if (result != UpdateReader::Result::kUpdate) {
    const std::string message(reader.error().message());
    EXPECT_TRUE(message.starts_with(reader.name() + ":")) << message;
    line = result == UpdateReader::Result::kBadRow ? "bad " : "failed ";
    line += message.substr(message.find_first_not_of(": ", reader.name().size()));
  }
  std::ranges::replace(line, '"', '\'');
  return line;
}

std::string Json(std::string text) {
  std::ranges::replace(text, '\'', '"');
  return text;
}

std::string Load(std::string_view bytes, const ReadOptions& options) {
  const TemporaryFile file(bytes);
  absl::StatusOr<UpdateReader> reader = UpdateReader::Open(file.path(), options);
  if (!reader.ok()) return "refused " + std::string(reader.status().message());
  std::string all;
  for (std::string line; !line.starts_with("failed") && !(line = NextLine(*reader)).empty();) {
    all.append(all.empty() ? "" : "\n").append(line);
  }
  return all;
}

std::string Summarize(std::string_view bytes, const ReadOptions& options) {
  const TemporaryFile file(bytes);
  absl::StatusOr<UpdateReader> reader = UpdateReader::Open(file.path(), options);
  for (Update update; reader->Next(update) == UpdateReader::Result::kUpdate;) {
  }
  const FileSummary summary = reader->Summary();
  std::string text = summary.format + " |";
  for (const auto& [name, meaning] : summary.columns) {
    text.append(" ").append(name).append(":").append(meaning);
  }
  for (const std::string& note : summary.notes) text.append(" | ").append(note);
  for (const std::string& warning : summary.warnings) text.append(" | warning: ").append(warning);
  return text;
}

}  // namespace graphsub::client
