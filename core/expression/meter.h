#pragma once

#include <cstdint>
#include <limits>

namespace graphsub::core {

// Counts work in steps of a few nanoseconds each, against a budget. It reads no clock, so the
// same input exhausts it at the same place in every process.
class Meter {
 public:
  static constexpr uint64_t kUnlimited = std::numeric_limits<uint64_t>::max();

  explicit Meter(uint64_t budget = kUnlimited) : budget_(budget) {}

  // False once the budget is exceeded; the caller then gives up.
  bool Spend(uint64_t steps) {
    spent_ += steps;
    return !exhausted();
  }
  // For a result too large to represent.
  void Exhaust() {
    budget_ = 0;
    ++spent_;
  }
  void CountError() { ++errors_; }

  bool exhausted() const { return spent_ > budget_; }
  uint64_t spent() const { return spent_; }
  uint64_t errors() const { return errors_; }

 private:
  uint64_t budget_;
  uint64_t spent_ = 0;
  uint64_t errors_ = 0;
};

}  // namespace graphsub::core
