#include "client/cli/settings.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/base/config.h"
#include "client/base/text.h"
#include "client/cli/output.h"
#include "client/files/reader.h"

namespace graphsub::client::cli {
namespace {

using Values = std::map<std::string, std::string>;

constexpr std::array<Setting, 15> kSettings = {{
    {"server", "HOST:PORT", "The server, or several with commas (default 127.0.0.1:7420)"},
    {"format", "table|jsonl", "How to print results (default: a table on a terminal)"},
    {"quiet", nullptr, "Print no progress bar and no summary"},
    {"wait", nullptr, "Wait for a server that does not answer yet"},
    {"retry-timeout", "DURATION", "How long to wait for a lost server, such as 30s, 0 or forever"},
    {"connect-timeout", "DURATION", "How long a server may take to answer at all (default 3s)"},
    {"keepalive", "DURATION", "How long a server may be silent before a ping (default 10s)"},
    {"token", "TOKEN", "The bearer token. Other users can see a flag: prefer the environment"},
    {"token-file", "FILE", "A file that holds the bearer token"},
    {"tls", nullptr, "Use TLS. Any other --tls option implies it"},
    {"tls-ca", "FILE", "Who may vouch for the server (default: the system's authorities)"},
    {"tls-cert", "FILE", "The client's certificate, for mutual TLS"},
    {"tls-key", "FILE", "The key of that certificate"},
    {"tls-server-name", "NAME", "The name in the server's certificate, if not its address"},
    {"config", "FILE", "Lines of NAME = VALUE (default ~/.config/graphsub/client.conf)"},
}};

std::string Environment(const std::string& name) {
  const char* value = std::getenv(name.c_str());
  return value == nullptr ? "" : value;
}

// Adds what `values` lacks. A token and a token file are two ways to give one setting.
void FillIn(Values fallback, Values& values) {
  if (values.contains("token") || values.contains("token-file")) {
    fallback.erase("token");
    fallback.erase("token-file");
  }
  values.merge(fallback);
}

Values FromEnvironment() {
  Values values;
  for (const Setting& setting : kSettings) {
    const std::string name = absl::StrReplaceAll(absl::AsciiStrToUpper(setting.name), {{"-", "_"}});
    if (std::string value = Environment("GRAPHSUB_" + name); !value.empty()) {
      values[setting.name] = std::move(value);
    }
  }
  return values;
}

// The text of a value, without its quotes or a comment after it.
absl::string_view Unquoted(absl::string_view value) {
  value = absl::StripAsciiWhitespace(value);
  if (!value.empty() && (value.front() == '"' || value.front() == '\'')) {
    const size_t end = value.find(value.front(), 1);
    if (end != absl::string_view::npos) return value.substr(1, end - 1);
  }
  return absl::StripAsciiWhitespace(value.substr(0, value.find(" #")));
}

absl::StatusOr<Values> FromFile(std::string path) {
  Values values;
  if (path.empty()) {
    const std::string folder = Environment("XDG_CONFIG_HOME");
    path = (folder.empty() ? Environment("HOME") + "/.config" : folder) + "/graphsub/client.conf";
    if (access(path.c_str(), F_OK) != 0) return values;
  }
  const absl::StatusOr<std::string> text = ReadTextFile(path);
  if (!text.ok()) return text.status();
  const absl::StatusOr<std::vector<ConfigLine>> lines = ReadConfig(*text, path);
  if (!lines.ok()) return lines.status();
  for (const ConfigLine& line : *lines) {
    const std::string name = absl::StrReplaceAll(line.name, {{"_", "-"}});
    if (name == "config" ||
        std::ranges::none_of(kSettings, [&](const Setting& known) { return name == known.name; })) {
      return absl::InvalidArgumentError(
          absl::StrCat(path, ":", line.number, ": ", Quoted(name), " is not a setting"));
    }
    values[name] = std::string(Unquoted(line.value));
  }
  return values;
}

absl::Status ReadSwitch(const Values& values, const std::string& name, bool& on) {
  const auto value = values.find(name);
  if (value == values.end() || absl::SimpleAtob(value->second, &on)) return absl::OkStatus();
  return absl::InvalidArgumentError(name + " must be true or false, not " + Quoted(value->second));
}

template <typename Target>
absl::Status ReadDuration(const Values& values, const std::string& name, Target& target) {
  const auto value = values.find(name);
  if (value == values.end()) return absl::OkStatus();
  const absl::StatusOr<Duration> duration = ParseTimeout(value->second);
  if (!duration.ok()) return Within(name, duration.status());
  target = *duration;
  return absl::OkStatus();
}

absl::Status ReadAccess(Values& values, ClientOptions& client) {
  TlsOptions tls{.ca_file = values["tls-ca"],
                 .cert_file = values["tls-cert"],
                 .key_file = values["tls-key"],
                 .server_name = values["tls-server-name"]};
  bool use_tls = !(tls.ca_file + tls.cert_file + tls.key_file + tls.server_name).empty();
  if (absl::Status status = ReadSwitch(values, "tls", use_tls); !status.ok()) return status;
  if (use_tls) client.tls = std::move(tls);

  client.token = values["token"];
  if (const std::string& path = values["token-file"]; !path.empty()) {
    const absl::StatusOr<std::string> text = ReadTextFile(path);
    if (!text.ok()) return text.status();
    client.token = std::string(absl::StripAsciiWhitespace(*text));
    if (client.token->empty()) return absl::InvalidArgumentError(path + " holds no token");
  }
  return absl::OkStatus();
}

}  // namespace

std::span<const Setting> AllSettings() { return kSettings; }

absl::Status ApplySettings(const Values& flags, Arguments& arguments) {
  Values values = flags;
  FillIn(FromEnvironment(), values);
  absl::StatusOr<Values> file = FromFile(values["config"]);
  if (!file.ok()) return file.status();
  FillIn(*std::move(file), values);

  if (values.contains("server")) arguments.client.servers = {values["server"]};
  arguments.format = values["format"];
  if (!arguments.format.empty() && arguments.format != "table" && arguments.format != "jsonl") {
    return absl::InvalidArgumentError("format must be table or jsonl, not " +
                                      Quoted(arguments.format));
  }
  absl::Status status = ReadSwitch(values, "quiet", arguments.quiet);
  status.Update(ReadSwitch(values, "wait", arguments.client.wait_for_server));
  status.Update(ReadDuration(values, "retry-timeout", arguments.retry_timeout));
  status.Update(ReadDuration(values, "connect-timeout", arguments.client.connect_timeout));
  status.Update(ReadDuration(values, "keepalive", arguments.client.keepalive));
  status.Update(ReadAccess(values, arguments.client));
  return status;
}

absl::StatusOr<Duration> ParseTimeout(const std::string& text) {
  if (text == "forever") return kForever;
  const bool bare = !text.empty() && text.find_first_not_of("0123456789.") == std::string::npos;
  const absl::StatusOr<Duration> duration = ParseDuration(bare ? text + "s" : text);
  if (!duration.ok()) return duration.status();
  if (*duration < Duration(0)) return absl::InvalidArgumentError(Quoted(text) + " is negative");
  constexpr Duration kLongest(1'000'000'000'000'000'000);  // Can still be added to a time.
  return *duration > kLongest ? kForever : *duration;
}

}  // namespace graphsub::client::cli
