#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "client/cpp/data/update.h"

// What the commands that bring updates in have to say in common.

namespace graphsub::client::cli {

// For --dry-run: the line that `publish` would read back as this transaction. Nothing if it is
// empty.
void AppendTransactionLine(std::span<const Update> updates, std::string& out);

// A line for each count that is not 0, with a line break before it.
std::string DescribeTimes(uint64_t late_edges, uint64_t future_edges);

}  // namespace graphsub::client::cli
