#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <string>

#include "server/disk/file.h"
#include "server/store/record_store.h"

namespace graphsub::server {

// A copy of files that only ever grow. It holds them open, so they may be deleted meanwhile.
class FileCopy final : public StoreCopy {
 public:
  // Adds the first `size` bytes of a file.
  absl::Status AddFile(const std::filesystem::path& path, uint64_t size);
  void AddText(std::string name, std::string contents);

  uint64_t total_bytes() const override { return total_bytes_; }
  absl::StatusOr<bool> Read(std::string& file, std::string& data) override;

 private:
  struct Part {
    std::string name;
    std::string contents;  // If there is no file.
    File file;
    uint64_t unread = 0;
  };

  std::deque<Part> parts_;
  uint64_t total_bytes_ = 0;
};

}  // namespace graphsub::server
