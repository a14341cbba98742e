#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "client/files/byte_input.h"
#include "client/files/decoder.h"

namespace graphsub::client::files {

inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

// A window on a file's text, as UTF-8 in which every line, also the last, ends with `\n`. Views of
// it last until the next call that reads more.
class TextInput {
 public:
  // The window never grows much beyond this, so it is also the longest row.
  static constexpr size_t kMaxBytes = 16 << 20;

  explicit TextInput(std::function<bool()> cancelled) : bytes_(std::move(cancelled)) {}

  absl::Status Open(const std::string& path, const std::string& encoding);

  // What has been read and not consumed.
  std::string_view text() const { return {buffer_.data() + start_, buffer_.size() - start_}; }
  uint64_t line() const { return line_; }  // The one that text() starts in.

  void Consume(size_t bytes, size_t line_ends) {
    start_ += bytes;
    line_ += line_ends;
  }
  void Consume(size_t bytes);

  // Waits until text() is longer. False at the end, or if status() has become an error.
  bool ReadMore();

  // The first line of text() without its end, once it is whole. Nothing at the end.
  std::optional<std::string_view> PeekLine();

  // The whole lines of text(), after reading ahead as far as a sample needs. Each read may wait for
  // `patience`.
  std::string_view Sample(std::chrono::milliseconds patience = {});

  const absl::Status& status() const { return status_; }
  const ByteInput& bytes() const { return bytes_; }
  const Decoder& decoder() const { return decoder_; }

 private:
  bool open() const { return status_.ok() && !bytes_.ended(); }
  void ReadChunk();
  void UnifyLineEnds(size_t from);

  ByteInput bytes_;
  Decoder decoder_;
  std::string undecoded_;
  std::string buffer_;
  size_t start_ = 0;
  uint64_t line_ = 1;
  bool after_carriage_return_ = false;
  bool in_line_ = false;
  absl::Status status_;
};

}  // namespace graphsub::client::files
