#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "client/cpp/data/value.h"

namespace graphsub::client::cli {

// The reader of standard output has gone away, as `head` does. It ends a command without a word.
inline absl::Status OutputClosed() { return absl::CancelledError("the output is closed"); }

// Standard output, buffered.
class Output {
 public:
  static constexpr size_t kFull = 64 * 1024;

  std::string& buffer() { return buffer_; }

  absl::Status Flush();
  absl::Status FlushIfFull() { return buffer_.size() < kFull ? absl::OkStatus() : Flush(); }

 private:
  std::string buffer_;
};

// These write to standard error from any thread, with control characters escaped.
void Say(std::string_view text);
void Complain(std::string_view text);  // With the program's name in front.
void Warn(const std::string& subscription, const std::string& text);  // The name may be empty.
// Shows a line that the next of these calls replaces. Only for a terminal.
void ShowPassing(std::string_view line);

// A value for a table: text without quotes, all else as in JSON.
std::string Display(const Value& value);
std::string WithCommas(uint64_t number);
// Such as `1 update` and `2,000 updates`.
std::string Count(uint64_t number, std::string_view noun);
std::string ByteSize(uint64_t bytes);

// `status` with `context` and a colon in front of its message.
absl::Status Within(std::string_view context, const absl::Status& status);

}  // namespace graphsub::client::cli
