#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/status.h"

namespace graphsub::client::files {

// The bytes of a file or pipe, decompressed if they are gzip.
class ByteInput {
 public:
  explicit ByteInput(std::function<bool()> cancelled);
  ByteInput(const ByteInput&) = delete;
  ByteInput& operator=(const ByteInput&) = delete;
  ~ByteInput();

  // `-` is standard input.
  absl::Status Open(const std::string& path);

  // Whether Read would return without waiting, after waiting up to `patience` for that.
  bool Ready(std::chrono::milliseconds patience) const;

  // Appends one chunk, which may be empty. Waits only if nothing at all has arrived.
  absl::Status Read(std::string& out);

  bool ended() const { return ended_; }
  bool compressed() const { return gzip_ != nullptr; }
  uint64_t bytes_read() const { return bytes_read_; }
  std::optional<uint64_t> size() const { return size_; }

 private:
  class Gzip;

  absl::Status ReadStored(std::string& out);

  std::function<bool()> cancelled_;
  int descriptor_ = -1;
  std::optional<uint64_t> size_;
  uint64_t bytes_read_ = 0;
  bool ended_ = false;
  std::unique_ptr<Gzip> gzip_;
};

}  // namespace graphsub::client::files
