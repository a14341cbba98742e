#include <cstdlib>
#include <variant>

#include "client/cli/arguments.h"
#include "client/cli/commands.h"
#include "client/cli/interrupts.h"
#include "client/cli/output.h"

int main(int argc, char** argv) {
  namespace cli = graphsub::client::cli;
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
