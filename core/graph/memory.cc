#include "core/graph/memory.h"

#include <sys/mman.h>

#include <algorithm>
#include <new>

#include "absl/base/config.h"
#include "core/value/check.h"

namespace graphsub::core {
namespace {

constexpr size_t kFirstChunk = size_t{64} << 10;

#ifdef ABSL_HAVE_ADDRESS_SANITIZER
constexpr size_t kLargestPooled = 0;  // So that the sanitizer sees every block's bounds.
#else
constexpr size_t kLargestPooled = size_t{256} << 10;
#endif

size_t WholeHugePages(size_t bytes) { return (bytes + kHugePage - 1) / kHugePage * kHugePage; }

}  // namespace

void* AllocatePages(size_t bytes) {
  if (bytes < kHugePage) return ::operator new(bytes);
  // Only an aligned range gets huge pages, so map one more and trim both ends.
  const size_t length = WholeHugePages(bytes);
  void* mapped =
      mmap(nullptr, length + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  GRAPHSUB_CHECK(mapped != MAP_FAILED);
  const auto address = reinterpret_cast<uintptr_t>(mapped);
  const size_t lead = WholeHugePages(address) - address;
  char* pages = static_cast<char*>(mapped) + lead;
  if (lead != 0) munmap(mapped, lead);
  munmap(pages + length, kHugePage - lead);
  madvise(pages, length, MADV_HUGEPAGE);
  return pages;
}

void FreePages(void* pages, size_t bytes) {
  if (bytes < kHugePage) {
    ::operator delete(pages);
  } else {
    munmap(pages, WholeHugePages(bytes));
  }
}

BlockPool::~BlockPool() {
  for (const auto& [pages, bytes] : owned_) FreePages(pages, bytes);
}

size_t BlockPool::ClassOf(size_t rounded) {
  if (rounded <= kFineLimit) return rounded / kGrain;
  return (kFineLimit / kGrain) + std::countr_zero(rounded / kFineLimit);
}

void* BlockPool::Allocate(size_t bytes) {
  const size_t rounded = RoundUp(bytes);
  if (rounded > kLargestPooled) {
    return owned_.emplace(AllocatePages(rounded), rounded).first->first;
  }
  FreeBlock*& head = free_[ClassOf(rounded)];
  if (head == nullptr) return Carve(rounded);
  reusable_bytes_ -= rounded;
  return std::exchange(head, head->next);
}

void BlockPool::Free(void* block, size_t bytes) {
  const size_t rounded = RoundUp(bytes);
  if (rounded > kLargestPooled) {
    owned_.erase(block);
    FreePages(block, rounded);
    return;
  }
  FreeBlock*& head = free_[ClassOf(rounded)];
  head = new (block) FreeBlock{head};
  reusable_bytes_ += rounded;
}

void* BlockPool::Carve(size_t rounded) {
  if (unused_bytes_ < rounded) {
    while (unused_bytes_ != 0) {
      const size_t piece = std::bit_floor(unused_bytes_);
      Free(Carve(piece), piece);
    }
    last_chunk_bytes_ =
        std::clamp(4 * std::max(last_chunk_bytes_, rounded), kFirstChunk, kHugePage);
    unused_bytes_ = last_chunk_bytes_;
    unused_ = static_cast<char*>(AllocatePages(unused_bytes_));
    owned_.emplace(unused_, unused_bytes_);
  }
  unused_bytes_ -= rounded;
  return std::exchange(unused_, unused_ + rounded);
}

}  // namespace graphsub::core
