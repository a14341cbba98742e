#pragma once

// Finds, among the many seed rows at a hub, those that a match can extend. As for edges, the probes
// race, and the first to yield all that it has wins.

#include <cstddef>
#include <optional>

#include "absl/container/inlined_vector.h"
#include "core/expression/evaluator.h"
#include "core/trie/instance.h"
#include "core/trie/seed_table.h"

namespace graphsub::core {

// Up to so many rows of one key are quicker to try than to index.
inline constexpr size_t kFewSeeds = 8;

using FoundSeeds = absl::InlinedVector<SeedTable::Entry, 2 * kFewSeeds>;

// Nothing if no condition on the `bound` part narrows them down. `key` must have rows. Work is
// charged to the evaluator's meter, and some rows are missing if that runs out.
std::optional<FoundSeeds> FindSeeds(const Instance& instance, const Evaluator& evaluator,
                                    const Part& bound, const SeedTable::Key& key);

}  // namespace graphsub::core
