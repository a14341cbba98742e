#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace graphsub::client::internal {

// Fills a directory beside the wanted one and renames it at the end, so that a half-made backup is
// never taken for a whole one. Destroying it before Commit removes what was written.
class BackupWriter {
 public:
  BackupWriter() = default;
  BackupWriter(const BackupWriter&) = delete;
  BackupWriter& operator=(const BackupWriter&) = delete;
  ~BackupWriter();

  absl::Status Open(const std::filesystem::path& directory);
  absl::Status Append(const std::string& name, std::string_view data);
  absl::Status Commit();

 private:
  absl::Status CloseFile();

  std::filesystem::path target_;
  std::filesystem::path partial_;
  std::string name_;
  int file_ = -1;
};

}  // namespace graphsub::client::internal
