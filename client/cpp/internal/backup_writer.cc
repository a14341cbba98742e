#include "client/cpp/internal/backup_writer.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "client/base/text.h"

namespace graphsub::client::internal {
namespace {

namespace fs = std::filesystem;

absl::Status CannotWrite(const fs::path& path, int error = errno) {
  return absl::InternalError("cannot write " + path.string() + ": " +
                             std::generic_category().message(error));
}

absl::Status SyncAndClose(int file, const fs::path& path) {
  if (file < 0) return CannotWrite(path);
  absl::Status status = fsync(file) == 0 ? absl::OkStatus() : CannotWrite(path);
  if (close(file) != 0) status.Update(CannotWrite(path));
  return status;
}

absl::Status SyncDirectory(const fs::path& path) {
  return SyncAndClose(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), path);
}

}  // namespace

BackupWriter::~BackupWriter() {
  if (file_ >= 0) close(file_);
  std::error_code ignored;
  if (!partial_.empty()) fs::remove_all(partial_, ignored);
}

absl::Status BackupWriter::Open(const fs::path& directory) {
  std::error_code error;
  target_ = fs::weakly_canonical(fs::absolute(directory, error), error);
  if (!target_.has_filename()) target_ = target_.parent_path();
  if (error || target_.empty()) {
    return absl::InvalidArgumentError(Quoted(directory.string()) + " cannot be a directory");
  }
  if (fs::exists(target_, error) &&
      !(fs::is_directory(target_, error) && fs::is_empty(target_, error))) {
    return absl::InvalidArgumentError(directory.string() + " exists and is not an empty directory");
  }
  fs::create_directories(target_.parent_path(), error);
  if (error) return CannotWrite(target_.parent_path(), error.value());
  std::string partial = target_.string() + ".partial-XXXXXX";
  if (mkdtemp(partial.data()) == nullptr) return CannotWrite(target_.parent_path());
  partial_ = partial;
  return absl::OkStatus();
}

absl::Status BackupWriter::Append(const std::string& name, std::string_view data) {
  if (name != name_) {
    if (name.find_first_of(std::string_view("/\0", 2)) != std::string::npos) {
      return absl::InternalError("the server sent the unsafe file name " + Quoted(name));
    }
    if (absl::Status status = CloseFile(); !status.ok()) return status;
    name_ = name;
    file_ = open((partial_ / name).c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (file_ < 0) return CannotWrite(partial_ / name);
  }
  while (!data.empty()) {
    const ssize_t written = write(file_, data.data(), data.size());
    if (written < 0 && errno != EINTR) return CannotWrite(partial_ / name);
    if (written > 0) data.remove_prefix(written);
  }
  return absl::OkStatus();
}

absl::Status BackupWriter::CloseFile() {
  return file_ < 0 ? absl::OkStatus() : SyncAndClose(std::exchange(file_, -1), partial_ / name_);
}

absl::Status BackupWriter::Commit() {
  absl::Status status = CloseFile();
  status.Update(SyncDirectory(partial_));
  if (!status.ok()) return status;
  if (rename(partial_.c_str(), target_.c_str()) != 0) return CannotWrite(target_);
  partial_.clear();
  return SyncDirectory(target_.parent_path());
}

}  // namespace graphsub::client::internal
