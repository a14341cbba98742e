#include "server/disk/data_directory.h"

#include <sys/file.h>
#include <sys/stat.h>

#include <array>
#include <cstdio>
#include <optional>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"

namespace graphsub::server {
namespace {

namespace fs = std::filesystem;

constexpr int kFormatVersion = 2;
constexpr char kFormatPrefix[] = "graphsub store, format ";
constexpr char kFormat[] = "FORMAT";
constexpr char kSynced[] = "SYNCED";
constexpr char kRestored[] = "RESTORED";
constexpr char kUnfinished[] = "UNFINISHED";  // A file being written, before it gets its name.

std::string FormatText() { return absl::StrCat(kFormatPrefix, kFormatVersion, "\n"); }
std::string SyncedText(uint64_t number) { return absl::StrFormat("%020d\n", number); }

std::optional<std::string> ReadSmallFile(const fs::path& path) {
  const File file(path, O_RDONLY);
  std::array<char, 256> buffer{};
  const ssize_t size = file.is_open() ? read(file.descriptor(), buffer.data(), buffer.size()) : -1;
  if (size < 0) return std::nullopt;
  return std::string(buffer.data(), size);
}

std::vector<fs::directory_entry> Entries(const fs::path& path) {
  std::vector<fs::directory_entry> entries;
  std::error_code error;
  for (fs::directory_iterator entry(path, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    entries.push_back(*entry);
  }
  return entries;
}

absl::Status CheckFormat(const std::string& text) {
  absl::string_view rest = text;
  int version = 0;
  if (!absl::ConsumePrefix(&rest, kFormatPrefix) || !absl::SimpleAtoi(rest, &version) ||
      version < 1) {
    return absl::DataLossError("it is damaged: its FORMAT file makes no sense");
  }
  if (version > kFormatVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("it has format ", version,
                     ", from a newer release; this one reads up to format ", kFormatVersion));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<DataDirectory> DataDirectory::Open(const fs::path& path) {
  std::error_code error;
  if (fs::create_directories(path, error)) {
    fs::permissions(path, fs::perms::owner_all, error);
    const File parent(path / "..", O_RDONLY | O_DIRECTORY);
    if (parent.is_open() && fsync(parent.descriptor()) != 0) return SystemError("sync its parent");
  }
  if (error) return absl::UnavailableError("cannot create it: " + error.message());

  DataDirectory directory;
  directory.path_ = path;
  directory.lock_ = File(path, O_RDONLY | O_DIRECTORY);
  if (!directory.lock_.is_open()) return SystemError("open it");
  if (flock(directory.lock_.descriptor(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) return SystemError("lock it");
    return absl::FailedPreconditionError("it is in use by another server");
  }
  if (absl::Status status = directory.Inspect(); !status.ok()) return status;
  return directory;
}

absl::Status DataDirectory::Inspect() {
  const std::optional<std::string> format = ReadSmallFile(path_ / kFormat);
  if (!format) {
    if (errno != ENOENT) return SystemError("read its FORMAT file");
    for (const fs::directory_entry& entry : Entries(path_)) {
      const fs::path name = entry.path().filename();
      if (name == "lost+found" || name == kUnfinished || name.string().starts_with('.')) continue;
      if (name == kSynced && ReadSmallFile(entry.path()) == SyncedText(0)) continue;
      return absl::FailedPreconditionError(
          "it is not empty and has no FORMAT file: it is not a data directory, or is damaged, or "
          "is an unfinished backup");
    }
    fresh_ = true;
    const absl::Status status = WriteDurably(kSynced, SyncedText(0));
    return status.ok() ? WriteDurably(kFormat, FormatText()) : status;
  }
  if (absl::Status status = CheckFormat(*format); !status.ok()) return status;
  older_format_ = *format != FormatText();

  const std::optional<std::string> synced = ReadSmallFile(path_ / kSynced);
  if (!synced || !absl::SimpleAtoi(*synced, &synced_)) {
    return absl::DataLossError("it is damaged: its SYNCED file is missing or makes no sense");
  }
  fresh_ = synced_ == 0;
  restored_ = ReadSmallFile(path_ / kRestored).has_value();
  return absl::OkStatus();
}

absl::Status DataDirectory::WriteDurably(const char* name, const std::string& contents) const {
  const File file(path_ / kUnfinished, O_WRONLY | O_CREAT | O_TRUNC);
  if (!file.is_open() ||
      write(file.descriptor(), contents.data(), contents.size()) != std::ssize(contents) ||
      fsync(file.descriptor()) != 0 ||
      std::rename((path_ / kUnfinished).c_str(), (path_ / name).c_str()) != 0 ||
      fsync(lock_.descriptor()) != 0) {
    return SystemError(absl::StrCat("write ", name));
  }
  return absl::OkStatus();
}

absl::Status DataDirectory::UpgradeFormat() {
  if (!older_format_) return absl::OkStatus();
  absl::Status status = WriteDurably(kFormat, FormatText());
  older_format_ = !status.ok();
  return status;
}

absl::Status DataDirectory::NoteSynced(uint64_t number) {
  const bool first = !synced_file_.is_open();
  if (first) synced_file_ = File(path_ / kSynced, O_WRONLY);
  const std::string text = SyncedText(number);
  if (!synced_file_.is_open() ||
      pwrite(synced_file_.descriptor(), text.data(), text.size(), 0) != std::ssize(text) ||
      (first && fdatasync(synced_file_.descriptor()) != 0)) {
    return SystemError("write SYNCED");
  }
  if (first && restored_ &&
      (unlink((path_ / kRestored).c_str()) != 0 || fsync(lock_.descriptor()) != 0)) {
    return SystemError("remove RESTORED");
  }
  return absl::OkStatus();
}

std::vector<std::pair<std::string, std::string>> DataDirectory::BackupFiles(uint64_t synced) {
  return {{kRestored, ""}, {kSynced, SyncedText(synced)}, {kFormat, FormatText()}};
}

uint64_t DataDirectory::bytes() const {
  uint64_t total = 0;
  for (const fs::directory_entry& entry : Entries(path_)) {
    std::error_code gone;
    const uint64_t size = entry.file_size(gone);
    if (!gone) total += size;
  }
  return total;
}

}  // namespace graphsub::server
