#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace graphsub {

// A sum of finite doubles and integers without rounding, so that taking a term away leaves no
// trace. It is one wide integer, in units of the least double, 2^-1074.
class ExactSum {
 public:
  void AddFloat(double term, int64_t count);
  void AddInteger(__int128_t term);

  // The nearest double, ties to even; infinite if the sum is beyond all doubles.
  double Round() const;
  // Finite doubles, largest first, whose exact sum this is.
  std::vector<double> Terms() const;

 private:
  // Doubles span 2098 bits; the rest is room for counts and the sign.
  static constexpr size_t kWords = 35;
  using Words = std::array<uint64_t, kWords>;

  void AddShifted(__int128_t term, unsigned shift);

  Words words_{};  // Two's complement, least significant first.
};

}  // namespace graphsub
