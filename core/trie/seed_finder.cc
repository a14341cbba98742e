#include "core/trie/seed_finder.h"

#include <algorithm>

#include "core/trie/probe.h"

namespace graphsub::core {

std::optional<FoundSeeds> FindSeeds(const Instance& instance, const Evaluator& evaluator,
                                    const Part& bound, const SeedTable::Key& key) {
  if (!Has(instance.keyed(), kSeedElement)) return std::nullopt;
  Probes probes;
  ChooseProbes(instance.shape(), kSeedElement, bound, evaluator, kBeforeTime, nullptr, probes);
  if (probes.choices.empty()) return std::nullopt;
  FoundSeeds rows;
  for (size_t most = 2 * kFewSeeds; !evaluator.meter->exhausted(); most *= kFewSeeds) {
    const auto finishes = [&](const Probe& probe) {
      rows.clear();
      const auto& entries = instance.seeds()->EntriesOf(instance.SeedIndexBy(probe.keys), key);
      return probe.ForEach(entries, [&](SeedTable::Entry row) {
        rows.push_back(row);
        return evaluator.meter->Spend(1) && (rows.size() <= most || probes.choices.size() == 1);
      });
    };
    if (std::ranges::any_of(probes.choices, finishes)) break;
  }
  return rows;
}

}  // namespace graphsub::core
