#include "core/value/exact_sum.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace graphsub {
namespace {

constexpr unsigned kWordBits = 64;
constexpr unsigned kFractionBits = 52;
constexpr unsigned kExponentMask = 0x7ff;
constexpr int kUnitExponent = -1074;

}  // namespace

void ExactSum::AddFloat(double term, int64_t count) {
  const auto bits = std::bit_cast<uint64_t>(term);
  const auto exponent = static_cast<unsigned>(bits >> kFractionBits) & kExponentMask;
  uint64_t mantissa = bits & ((uint64_t{1} << kFractionBits) - 1);
  if (exponent != 0) mantissa |= uint64_t{1} << kFractionBits;
  const __int128_t product = __int128_t{mantissa} * count;
  AddShifted(std::signbit(term) ? -product : product, std::max(exponent, 1U) - 1);
}

void ExactSum::AddInteger(__int128_t term) { AddShifted(term, -kUnitExponent); }

void ExactSum::AddShifted(__int128_t term, unsigned shift) {
  const unsigned offset = shift % kWordBits;
  uint64_t spill = 0;  // What the shift pushed out of the word below.
  __uint128_t carry = 0;
  for (size_t i = shift / kWordBits; i < kWords; ++i) {
    const __uint128_t shifted = (__uint128_t{static_cast<uint64_t>(term)} << offset) | spill;
    spill = static_cast<uint64_t>(shifted >> kWordBits);
    term >>= kWordBits;  // Extends the sign.
    carry += __uint128_t{words_[i]} + static_cast<uint64_t>(shifted);
    words_[i] = static_cast<uint64_t>(carry);
    carry >>= kWordBits;
  }
}

std::vector<double> ExactSum::Terms() const {
  constexpr double kLargest = std::numeric_limits<double>::max();
  std::vector<double> terms;
  for (ExactSum rest = *this; rest.words_ != Words{}; rest.AddFloat(terms.back(), -1)) {
    terms.push_back(std::clamp(rest.Round(), -kLargest, kLargest));
  }
  return terms;
}

double ExactSum::Round() const {
  Words magnitude = words_;
  const bool negative = static_cast<int64_t>(magnitude.back()) < 0;
  if (negative) {
    bool carry = true;
    for (uint64_t& word : magnitude) {
      word = ~word + (carry ? 1 : 0);
      carry = carry && word == 0;
    }
  }
  size_t top = kWords - 1;
  while (top > 1 && magnitude[top] == 0) --top;
  // Two words hold more bits than a double. The words below matter only in breaking a tie.
  __uint128_t leading = (__uint128_t{magnitude[top]} << kWordBits) | magnitude[top - 1];
  for (size_t i = 0; i + 1 < top; ++i) leading |= magnitude[i] != 0 ? 1U : 0U;
  const double rounded = std::ldexp(static_cast<double>(leading),
                                    static_cast<int>((top - 1) * kWordBits) + kUnitExponent);
  return negative ? -rounded : rounded;
}

}  // namespace graphsub
