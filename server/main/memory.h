#pragma once

#include <cstdint>

namespace graphsub::server {

// The machine's memory, or the limit of this process's control group if that is less.
uint64_t AvailableMemory();

// This process's resident memory. Above `threshold`, what malloc holds for reuse is left out,
// which takes longer to find.
uint64_t UsedMemory(uint64_t threshold);

}  // namespace graphsub::server
