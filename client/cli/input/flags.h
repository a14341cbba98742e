#pragma once

#include "client/cli/flags.h"

namespace graphsub::client::cli {

// How files are read.
void AddFileFlags(Flags& flags, ReadOptions& to);
void AddKafkaFlags(Flags& flags, Arguments& to);

absl::Status RunFromPostgres(const Arguments& arguments, const std::stop_token& stop);

// The commands that bring updates in.
void AddInputCommands(CLI::App& app, Arguments& to);

}  // namespace graphsub::client::cli
