#include <unistd.h>

#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/commands.h"
#include "client/cli/output.h"

namespace graphsub::client::cli {

absl::StatusOr<Client> Connect(const Arguments& arguments, const std::stop_token& stop) {
  ClientOptions options = arguments.client;
  if (arguments.retry_timeout) {
    options.retry_timeout = options.reconnect_timeout = *arguments.retry_timeout;
  }
  options.on_notice = Complain;
  options.on_warning = Warn;
  absl::StatusOr<Client> client = Client::Connect(std::move(options), stop);
  if (!absl::IsUnavailable(client.status())) return client;

  const std::string message(client.status().message());
  // A server that names its own trouble, such as a full disk, has been reached.
  if (!message.starts_with("no answer from ")) return client;
  const char* hint =
      "Is graphsub-server running? Give its address with --server or GRAPHSUB_SERVER.";
  if (message.find("refused") == std::string::npos && message.find("DNS") == std::string::npos &&
      message.find("timed out") == std::string::npos) {
    hint = arguments.client.tls ? "Does the server use TLS? Check --tls-ca, --tls-server-name and, "
                                  "if it asks for a certificate, --tls-cert."
                                : "If the server uses TLS, give --tls or --tls-ca.";
  }
  return absl::UnavailableError(absl::StrCat("cannot connect: ", message, "\n", hint));
}

bool WantsTable(const Arguments& arguments) {
  return arguments.format.empty() ? isatty(STDOUT_FILENO) != 0 : arguments.format == "table";
}

}  // namespace graphsub::client::cli
