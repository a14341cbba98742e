#include "absl/strings/str_cat.h"
#include "client/cli/commands.h"
#include "client/cli/output.h"
#include "client/cpp/data/json.h"

namespace graphsub::client::cli {

absl::Status RunExport(const Arguments& arguments, const std::stop_token& stop) {
  const absl::StatusOr<Client> client = Connect(arguments, stop);
  if (!client.ok()) return client.status();
  Output output;
  uint64_t updates = 0;
  const absl::StatusOr<uint64_t> sequence = client->Export([&](const Update& update) {
    ++updates;
    AppendJson(update, output.buffer());
    output.buffer() += '\n';
    return output.FlushIfFull();
  });
  absl::Status status = sequence.status();
  if (status.ok()) status = output.Flush();
  if (status.ok() && !arguments.quiet) {
    Say(absl::StrCat("exported ", Count(updates, "update"), ", at sequence ", *sequence));
  }
  if (status.ok() || updates == 0 || status == OutputClosed()) return status;
  return Within("the export is incomplete", status);
}

}  // namespace graphsub::client::cli
