#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/disk/file.h"

namespace graphsub::server {

// A data directory's lock, and the small files that graphsub keeps there beside RocksDB's:
//
//   FORMAT    the format's version
//   SYNCED    a RocksDB sequence number known to be on disk. RocksDB takes a write-ahead log that
//             was cut short or deleted for the trace of a crash; this tells the two apart.
//   RESTORED  marks a backup that no server has written to yet
class DataDirectory {
 public:
  // Locks the directory, and sets it up if it is absent or empty. Refuses, without changing it,
  // one that is in use, has a newer format or is not a data directory.
  static absl::StatusOr<DataDirectory> Open(const std::filesystem::path& path);

  // The names and contents of these files for a backup. FORMAT is last, so that no server starts
  // from a backup that was cut short.
  static std::vector<std::pair<std::string, std::string>> BackupFiles(uint64_t synced);

  const std::filesystem::path& path() const { return path_; }
  // Nothing was ever committed here.
  bool fresh() const { return fresh_; }
  bool restored() const { return restored_; }
  uint64_t synced() const { return synced_; }
  uint64_t bytes() const;

  // Call before each write. It marks a store of an older format as one of this format, so that no
  // older release misreads what is written from now on.
  absl::Status UpgradeFormat();
  // Call after each synced write. It does not sync: the note may lag, but never runs ahead.
  absl::Status NoteSynced(uint64_t number);

 private:
  absl::Status Inspect();
  absl::Status WriteDurably(const char* name, const std::string& contents) const;

  std::filesystem::path path_;
  File lock_;
  File synced_file_;
  uint64_t synced_ = 0;
  bool older_format_ = false;
  bool fresh_ = false;
  bool restored_ = false;
};

}  // namespace graphsub::server
