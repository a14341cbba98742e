#include "client/cli/output.h"

#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <mutex>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/base/text.h"
#include "client/cpp/data/json.h"

namespace graphsub::client::cli {
namespace {

// Returns 0 or an errno.
int WriteAll(int file, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes.remove_prefix(written);
    } else if (errno == EAGAIN) {
      pollfd ready{.fd = file, .events = POLLOUT};
      poll(&ready, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

void WriteMessage(const std::string& text, bool passing) {
  static std::mutex mutex;
  static bool line_is_passing = false;
  const std::scoped_lock lock(mutex);
  WriteAll(STDERR_FILENO, (line_is_passing ? "\r\x1b[K" : "") + text);
  line_is_passing = passing && !text.empty();
}

}  // namespace

absl::Status Output::Flush() {
  const int error = WriteAll(STDOUT_FILENO, buffer_);
  buffer_.clear();
  if (error == 0) return absl::OkStatus();
  if (error == EPIPE) return OutputClosed();
  return absl::InternalError("cannot write the output: " + std::generic_category().message(error));
}

void Say(std::string_view text) {
  std::string safe;
  const std::string whole(text);
  for (const absl::string_view line : absl::StrSplit(whole, '\n')) {
    safe += Printable({line.data(), line.size()}) + '\n';
  }
  WriteMessage(safe, /*passing=*/false);
}

void Complain(std::string_view text) { Say("graphsub: " + std::string(text)); }

void Warn(const std::string& subscription, const std::string& text) {
  Complain(
      Printable(absl::StrCat("warning: ", subscription, subscription.empty() ? "" : ": ", text)));
}

void ShowPassing(std::string_view line) { WriteMessage(Printable(line), /*passing=*/true); }

std::string Display(const Value& value) {
  switch (value.type()) {
    case Value::Type::kString:
      return Printable(value.as_string());
    case Value::Type::kTime:
      return FormatTime(value.as_time());
    case Value::Type::kDuration:
      return FormatDuration(value.as_duration());
    case Value::Type::kDate:
      return FormatDate(value.as_date());
    case Value::Type::kZonedTime:
      return Printable(FormatZonedTime(value.as_zoned_time()));
    case Value::Type::kPeriod:
      return FormatPeriod(value.as_period());
    default:
      return ToJson(value);
  }
}

std::string WithCommas(uint64_t number) {
  std::string text = std::to_string(number);
  for (size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
  return text;
}

std::string Count(uint64_t number, std::string_view noun) {
  return WithCommas(number) + " " + std::string(noun) + (number == 1 ? "" : "s");
}

std::string ByteSize(uint64_t bytes) {
  if (bytes < 1024) return Count(bytes, "byte");
  constexpr std::array<const char*, 4> kUnits = {" KiB", " MiB", " GiB", " TiB"};
  size_t unit = 0;
  for (; unit + 1 < kUnits.size() && bytes >= 1024 * 1024; ++unit) bytes /= 1024;
  return absl::StrCat(bytes / 1024, ".", bytes % 1024 * 10 / 1024, kUnits[unit]);
}

absl::Status Within(std::string_view context, const absl::Status& status) {
  return {status.code(), absl::StrCat(std::string(context), ": ", status.message())};
}

}  // namespace graphsub::client::cli
