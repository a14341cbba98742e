#pragma once

#include <iconv.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace graphsub::client::files {

// Turns a stream of bytes into UTF-8, however it is cut into chunks. What cannot be decoded comes
// out as invalid UTF-8, so that only the row that holds it is refused.
class Decoder {
 public:
  // Without this call, the encoding is detected. A byte-order mark overrules it.
  absl::Status SetEncoding(const std::string& name);

  // Moves what can be decoded from `bytes` to the end of `out`. Fails if the stream is not text.
  absl::Status Decode(std::string& bytes, bool last, std::string& out);

  const std::string& encoding() const { return encoding_; }
  bool guessed_code_page() const { return mode_ == Mode::kGuessedCodePage; }
  bool only_ascii() const { return mode_ == Mode::kAsciiSoFar; }

 private:
  enum class Mode : uint8_t { kAsciiSoFar, kUtf8, kGuessedCodePage, kConvert };
  struct CloseConverter {
    void operator()(iconv_t converter) const { iconv_close(converter); }
  };

  absl::Status Start(std::string& bytes);
  // Each returns the number of bytes that it has used.
  size_t Convert(std::string_view bytes, bool last, std::string& out);
  size_t Guess(std::string_view bytes, bool last, std::string& out);
  void GuessRun(std::string_view run, std::string& out);

  Mode mode_ = Mode::kAsciiSoFar;
  bool started_ = false;
  std::string encoding_ = "UTF-8";
  std::unique_ptr<void, CloseConverter> converter_;
};

}  // namespace graphsub::client::files
