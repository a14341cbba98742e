#pragma once

// A threshold is a value that matches are compared with and do not show: a hub's limit, or an
// aggregate in a seed row. When it moves, the old matches are taken back and the new ones added,
// and nearly all would cancel. So both searches are confined to the zone in which a comparison
// turns.

#include <optional>

#include "core/trie/instance.h"
#include "core/trie/probe.h"
#include "core/trie/seed_table.h"
#include "core/trie/vertex_headings.h"

namespace graphsub::core {

// Each gives nothing if any match might change, and a zone without intervals if none does.

// For the matches with `vertex` at `place`; the same before the change and after.
std::optional<FlipZone> ZoneOfVertexChange(const Instance& instance, int place, VertexId vertex,
                                           const VertexChange& change);
// For the matches of a seed row that another replaces.
std::optional<FlipZone> ZoneOfSeedChange(const Instance& instance, const SeedTable::Key& key,
                                         Row before, Row after);

}  // namespace graphsub::core
