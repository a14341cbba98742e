#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

namespace graphsub::bench {

// The same seed gives the same draws everywhere, which the standard's distributions do not promise.
class Random {
 public:
  explicit Random(uint64_t seed) : bits_(seed) {}

  // `bound` must be positive.
  size_t Below(size_t bound) { return bits_() % bound; }
  // In [0, 1).
  double Fraction() { return static_cast<double>(bits_() >> 11) * 0x1p-53; }
  bool Chance(double probability) { return Fraction() < probability; }
  // Below `bound`, and the more often the smaller: the first 1% get a tenth of the draws.
  size_t Skewed(size_t bound) {
    const double fraction = Fraction();
    return static_cast<size_t>(fraction * fraction * static_cast<double>(bound));
  }

  template <typename Items>
  const auto& Pick(const Items& items) {
    return items[Below(items.size())];
  }

  template <typename T>
  void Shuffle(std::vector<T>& items) {
    for (size_t left = items.size(); left > 1; --left) {
      std::swap(items[left - 1], items[Below(left)]);
    }
  }

 private:
  std::mt19937_64 bits_;
};

}  // namespace graphsub::bench
