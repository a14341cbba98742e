#include "client/files/byte_input.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

namespace graphsub::client::files {
namespace {

constexpr size_t kChunkBytes = 64 * 1024;
constexpr std::chrono::milliseconds kCancelInterval(100);
// No text starts with this control character, so gzip's second magic byte need not be awaited.
constexpr char kGzipFirstByte = '\x1f';

std::string LastError() { return std::generic_category().message(errno); }

}  // namespace

class ByteInput::Gzip {
 public:
  Gzip() {
    if (inflateInit2(&stream_, MAX_WBITS + 16) != Z_OK) std::abort();  // Out of memory.
  }
  Gzip(const Gzip&) = delete;
  Gzip& operator=(const Gzip&) = delete;
  ~Gzip() { inflateEnd(&stream_); }

  bool hungry() const { return stream_.avail_in == 0 && !output_was_full_; }
  bool whole() const { return between_members_; }

  void Feed(std::string bytes) {
    input_ = std::move(bytes);
    stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
    stream_.avail_in = input_.size();
  }

  absl::Status Inflate(std::string& out) {
    // Concatenated files make one file, which may be padded with zeros.
    for (; between_members_ && stream_.avail_in > 0 && *stream_.next_in == 0; ++stream_.next_in) {
      --stream_.avail_in;
    }
    if (hungry()) return absl::OkStatus();
    const size_t start = out.size();
    out.resize(start + kChunkBytes);
    stream_.next_out = reinterpret_cast<Bytef*>(out.data() + start);
    stream_.avail_out = kChunkBytes;
    const int result = inflate(&stream_, Z_NO_FLUSH);
    out.resize(out.size() - stream_.avail_out);
    between_members_ = result == Z_STREAM_END;
    output_was_full_ = stream_.avail_out == 0 && !between_members_;
    if (between_members_) {
      inflateReset(&stream_);
    } else if (result != Z_OK && result != Z_BUF_ERROR) {
      return absl::InvalidArgumentError(std::string("the gzip data is damaged: ") +
                                        (stream_.msg != nullptr ? stream_.msg : zError(result)));
    }
    return absl::OkStatus();
  }

 private:
  z_stream stream_{};
  std::string input_;
  bool output_was_full_ = false;
  bool between_members_ = false;
};

ByteInput::ByteInput(std::function<bool()> cancelled) : cancelled_(std::move(cancelled)) {}

ByteInput::~ByteInput() {
  if (descriptor_ >= 0) close(descriptor_);
}

absl::Status ByteInput::Open(const std::string& path) {
  // An inherited descriptor never has this flag. If there was none, gRPC takes the place at start.
  if (path == "-" && (fcntl(STDIN_FILENO, F_GETFD) & FD_CLOEXEC) != 0) {
    return absl::InvalidArgumentError("is closed");
  }
  descriptor_ = path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                            : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  struct stat facts = {};
  if (descriptor_ < 0 || fstat(descriptor_, &facts) != 0) {
    return absl::InvalidArgumentError(LastError());
  }
  if (S_ISDIR(facts.st_mode)) return absl::InvalidArgumentError("is a folder; name its files");
  if (S_ISREG(facts.st_mode)) size_ = facts.st_size;
  return absl::OkStatus();
}

bool ByteInput::Ready(std::chrono::milliseconds patience) const {
  if (size_ || (gzip_ && !gzip_->hungry())) return true;
  pollfd request = {.fd = descriptor_, .events = POLLIN};
  return poll(&request, 1, static_cast<int>(patience.count())) > 0;
}

absl::Status ByteInput::Read(std::string& out) {
  if (!gzip_) {
    const size_t start = out.size();
    const bool first = bytes_read_ == 0;
    absl::Status status = ReadStored(out);
    if (!first || out.size() == start || out[start] != kGzipFirstByte) return status;
    gzip_ = std::make_unique<Gzip>();
    gzip_->Feed(out.substr(start));
    out.resize(start);
  } else if (gzip_->hungry()) {
    std::string stored;
    if (absl::Status status = ReadStored(stored); !status.ok()) return status;
    if (ended_ && !gzip_->whole()) return absl::InvalidArgumentError("the gzip data is cut short");
    gzip_->Feed(std::move(stored));
  }
  return gzip_->Inflate(out);
}

absl::Status ByteInput::ReadStored(std::string& out) {
  while (!Ready(kCancelInterval)) {
    if (cancelled_ && cancelled_()) return absl::CancelledError("interrupted");
  }
  const size_t start = out.size();
  out.resize(start + kChunkBytes);
  const ssize_t count = read(descriptor_, out.data() + start, kChunkBytes);
  if (count < 0) {
    out.resize(start);
    return errno == EINTR || errno == EAGAIN ? absl::OkStatus() : absl::DataLossError(LastError());
  }
  out.resize(start + count);
  bytes_read_ += count;
  ended_ = count == 0;
  return absl::OkStatus();
}

}  // namespace graphsub::client::files
