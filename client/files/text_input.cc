#include "client/files/text_input.h"

#include <algorithm>

namespace graphsub::client::files {
namespace {

constexpr size_t kSampleBytes = 128 * 1024;
constexpr int kSampleReads = 16;

}  // namespace

absl::Status TextInput::Open(const std::string& path, const std::string& encoding) {
  absl::Status status = bytes_.Open(path);
  if (status.ok() && !encoding.empty()) status = decoder_.SetEncoding(encoding);
  return status;
}

void TextInput::Consume(size_t bytes) {
  Consume(bytes, std::ranges::count(text().substr(0, bytes), '\n'));
}

bool TextInput::ReadMore() {
  const size_t before = text().size();
  if (before > kMaxBytes && status_.ok()) {
    status_ = absl::InvalidArgumentError("more than 16 MiB in one piece");
  }
  while (open() && text().size() == before) ReadChunk();
  return text().size() > before;
}

std::optional<std::string_view> TextInput::PeekLine() {
  size_t searched = 0;
  do {
    const size_t end = text().find('\n', searched);
    if (end != std::string_view::npos) return text().substr(0, end);
    searched = text().size();
  } while (ReadMore());
  return std::nullopt;
}

std::string_view TextInput::Sample(std::chrono::milliseconds patience) {
  for (int reads = 0; reads < kSampleReads && open() && text().size() < kSampleBytes; ++reads) {
    if (!bytes_.Ready(patience)) break;
    ReadChunk();
  }
  return text().substr(0, text().rfind('\n') + 1);
}

void TextInput::ReadChunk() {
  buffer_.erase(0, std::exchange(start_, 0));
  const size_t from = buffer_.size();
  status_ = bytes_.Read(undecoded_);
  if (status_.ok()) status_ = decoder_.Decode(undecoded_, bytes_.ended(), buffer_);
  UnifyLineEnds(from);
  if (buffer_.size() > from) in_line_ = buffer_.back() != '\n';
  // After an error, the last line may be only the start of a row.
  if (bytes_.ended() && in_line_ && status_.ok()) buffer_ += '\n';
}

void TextInput::UnifyLineEnds(size_t from) {
  if (!after_carriage_return_ && buffer_.find('\r', from) == std::string::npos) return;
  size_t size = from;
  for (const char c : std::string_view(buffer_).substr(from)) {
    if (c != '\n' || !after_carriage_return_) buffer_[size++] = c == '\r' ? '\n' : c;
    after_carriage_return_ = c == '\r';
  }
  buffer_.resize(size);
}

}  // namespace graphsub::client::files
