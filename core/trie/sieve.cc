#include "core/trie/sieve.h"

#include <array>
#include <bit>

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace graphsub::core {
namespace {

constexpr VertexId kMostExactHoles = 1U << 15;  // Which still fit in a processor's nearer caches.
constexpr uint32_t kHolesPerMark = 16;
constexpr uint32_t kLanes = 8;

#ifdef __x86_64__
// NOLINTBEGIN(portability-simd-intrinsics): chosen at run time, beside a portable loop.

// For each set of lanes, their numbers in the low bytes.
constexpr std::array<uint64_t, 1U << kLanes> kPackedLanes = [] {
  std::array<uint64_t, 1U << kLanes> table{};
  for (uint32_t lanes = 0; lanes < table.size(); ++lanes) {
    for (uint32_t lane = kLanes; lane-- > 0;) {
      if ((lanes >> lane & 1U) != 0) table[lanes] = (table[lanes] << 8) | lane;
    }
  }
  return table;
}();

// Sifts a multiple of kLanes vertices, and returns the new end of `passed`. It reads one hole
// beyond the last.
__attribute__((target("avx2"))) uint32_t* SiftWithAvx2(std::span<const VertexId> vertices,
                                                       const uint16_t* holes, uint32_t factor,
                                                       int shift, uint32_t* passed) {
  const __m256i factors = _mm256_set1_epi32(static_cast<int>(factor));
  const __m128i shifts = _mm_cvtsi32_si128(shift);
  for (size_t first = 0; first < vertices.size(); first += kLanes) {
    const __m256i keys = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(&vertices[first]));
    const __m256i places = _mm256_srl_epi32(_mm256_mullo_epi32(keys, factors), shifts);
    const __m256i pairs = _mm256_i32gather_epi32(reinterpret_cast<const int*>(holes), places, 2);
    const __m256i marked = _mm256_cmpgt_epi32(_mm256_slli_epi32(pairs, 16), _mm256_setzero_si256());
    const auto lanes = static_cast<uint32_t>(_mm256_movemask_ps(_mm256_castsi256_ps(marked)));
    const __m256i offsets =
        _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(static_cast<int64_t>(kPackedLanes[lanes])));
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(passed),
                        _mm256_add_epi32(offsets, _mm256_set1_epi32(static_cast<int>(first))));
    passed += std::popcount(lanes);
  }
  return passed;
}

// NOLINTEND(portability-simd-intrinsics)
#endif

bool HasAvx2() {
#ifdef __x86_64__
  return __builtin_cpu_supports("avx2");
#else
  return false;
#endif
}

}  // namespace

Sieve::Sieve(Kernel kernel) : vectorized_(kernel == Kernel::kFastest && HasAvx2()) {}

void Sieve::Mark(std::span<const VertexId> vertices, VertexId limit) {
  const bool hashed = limit > kMostExactHoles;
  const uint32_t holes =
      hashed ? std::bit_ceil(kHolesPerMark * static_cast<uint32_t>(vertices.size() + 1)) : limit;
  factor_ = hashed ? 0x9e3779b1U : 1;
  shift_ = hashed ? std::countl_zero(holes) + 1 : 0;
  if (holes_.size() <= holes) holes_.resize(holes + 1);
  uint16_t mark = 0;
  for (const VertexId vertex : vertices) holes_[HoleOf(vertex)] = ++mark;
}

void Sieve::Unmark(std::span<const VertexId> vertices) {
  for (const VertexId vertex : vertices) holes_[HoleOf(vertex)] = 0;
}

std::span<const uint32_t> Sieve::Sift(std::span<const VertexId> vertices) {
  if (passed_.size() < vertices.size()) passed_.resize(vertices.size());
  uint32_t* last = passed_.data();
  const size_t whole_vectors = vectorized_ ? vertices.size() / kLanes * kLanes : 0;
#ifdef __x86_64__
  if (whole_vectors > 0) {
    last = SiftWithAvx2(vertices.first(whole_vectors), holes_.data(), factor_, shift_, last);
  }
#endif
  const uint32_t factor = factor_;  // A copy, which the stores below cannot change.
  const int shift = shift_;
  for (size_t position = whole_vectors; position < vertices.size(); ++position) {
    *last = static_cast<uint32_t>(position);
    last += holes_[(vertices[position] * factor) >> shift] != 0 ? 1 : 0;
  }
  return {passed_.data(), last};
}

}  // namespace graphsub::core
