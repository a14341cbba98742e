#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <variant>

#include "client/cli/arguments.h"
#include "client/cli/commands.h"
#include "client/cli/interrupts.h"
#include "client/cli/output.h"

namespace {

// The next file to be opened would take the place of a closed standard stream. One that is only
// open for reading keeps the place, and cannot be written to.
void HoldClosedStreams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY | O_CLOEXEC);
  }
}

}  // namespace

int main(int argc, char** argv) {
  namespace cli = graphsub::client::cli;
  HoldClosedStreams();
  // gRPC would log on standard error what the command reports in plain words.
  setenv("GRPC_VERBOSITY", "NONE", /*replace=*/0);

  const std::variant<cli::Arguments, int> parsed = cli::ParseArguments(argc, argv);
  if (const int* exit_status = std::get_if<int>(&parsed)) return *exit_status;
  const auto& arguments = std::get<cli::Arguments>(parsed);

  const cli::Interrupts interrupts(/*watch_output=*/arguments.command == cli::RunSubscribe);
  const absl::Status status = arguments.command(arguments, interrupts.token());
  if (status.ok() || status == cli::OutputClosed()) return 0;
  cli::Complain(std::string(status.message()));
  return absl::IsInvalidArgument(status) || absl::IsAlreadyExists(status) ? 2 : 1;
}
