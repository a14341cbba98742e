#pragma once

#include <memory>

#include "client/connectors/sink.h"

namespace graphsub::client::cli {

// Writes events to standard output, as a table or as JSON Lines. `several` says that they come
// from more than one subscription.
std::unique_ptr<Sink> NewEventPrinter(bool as_table, bool several);

}  // namespace graphsub::client::cli
