#include "server/disk/file_copy.h"

#include <algorithm>
#include <utility>

namespace graphsub::server {

absl::Status FileCopy::AddFile(const std::filesystem::path& path, uint64_t size) {
  File file(path, O_RDONLY);
  if (!file.is_open()) return SystemError("open " + path.filename().string());
  parts_.push_back({.name = path.filename(), .file = std::move(file), .unread = size});
  total_bytes_ += size;
  return absl::OkStatus();
}

void FileCopy::AddText(std::string name, std::string contents) {
  total_bytes_ += contents.size();
  parts_.push_back({.name = std::move(name), .contents = std::move(contents)});
}

absl::StatusOr<bool> FileCopy::Read(std::string& file, std::string& data) {
  constexpr uint64_t kPieceBytes = 1 << 20;
  if (parts_.empty()) return false;
  Part& part = parts_.front();
  file = part.name;
  data = part.contents;
  if (part.unread > 0) {
    data.resize(std::min(part.unread, kPieceBytes));
    const ssize_t size = read(part.file.descriptor(), data.data(), data.size());
    if (size < 0) return SystemError("read " + file);
    if (size == 0) return absl::DataLossError(file + " is shorter than it was");
    data.resize(size);
    part.unread -= size;
  }
  if (part.unread == 0) parts_.pop_front();
  return true;
}

}  // namespace graphsub::server
