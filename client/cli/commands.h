#pragma once

#include <stop_token>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/arguments.h"
#include "client/cpp/client.h"

namespace graphsub::client::cli {

// The caller prints a failure. InvalidArgument and AlreadyExists mean that the user's input is at
// fault.
absl::Status RunPublish(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunSubscribe(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunQuery(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunExplain(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunReplace(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunApply(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunTry(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunExport(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunList(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunDrop(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunProducer(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunDropProducer(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunStatus(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunBackup(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunFromKafka(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunToKafka(const Arguments& arguments, const std::stop_token& stop);
absl::Status RunToWebhook(const Arguments& arguments, const std::stop_token& stop);

absl::StatusOr<Client> Connect(const Arguments& arguments, const std::stop_token& stop);

// As --format says, or else whether standard output is a terminal.
bool WantsTable(const Arguments& arguments);

}  // namespace graphsub::client::cli
