#include "server/main/logging.h"

#include <utf8proc.h>

#include <memory>
#include <string_view>
#include <utility>

#include "spdlog/pattern_formatter.h"
#include "spdlog/sinks/stdout_sinks.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

bool IsUtf8(std::string_view text) {
  while (!text.empty()) {
    utf8proc_int32_t character = 0;
    const utf8proc_ssize_t size = utf8proc_iterate(
        reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &character);
    if (size <= 0) return false;
    text.remove_prefix(size);
  }
  return true;
}

// Writes the message on one line, and for JSON as the inside of a string.
class EscapedMessage final : public spdlog::custom_flag_formatter {
 public:
  explicit EscapedMessage(bool json) : json_(json) {}

  void format(const spdlog::details::log_msg& entry, const std::tm&,
              spdlog::memory_buf_t& out) override {
    constexpr std::string_view kDigits = "0123456789abcdef";
    const std::string text(entry.payload.begin(), entry.payload.end());
    const bool utf8 = IsUtf8(text);
    for (const char character : text) {
      const auto byte = static_cast<unsigned char>(character);
      if (byte < 0x20 || byte == 0x7f || (byte >= 0x80 && !utf8)) {
        out.append(std::string_view("\\u00"));
        out.push_back(kDigits[byte >> 4]);
        out.push_back(kDigits[byte & 0xf]);
        continue;
      }
      if (json_ && (character == '"' || character == '\\')) out.push_back('\\');
      out.push_back(character);
    }
  }

  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<EscapedMessage>(json_);
  }

 private:
  bool json_;
};

}  // namespace

void SetUpLogging(const std::string& format, const std::string& level) {
  const bool json = format == "json";
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<EscapedMessage>('*', json).set_pattern(
      json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%fZ","level":"%l","message":"%*"})"
           : "%Y-%m-%dT%H:%M:%S.%eZ %l: %*");
  spdlog::set_default_logger(spdlog::stderr_logger_mt("server"));
  spdlog::set_formatter(std::move(formatter));
  spdlog::set_level(spdlog::level::from_str(level));
}

}  // namespace graphsub::server
