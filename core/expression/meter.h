#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <utility>

#include "core/value/value.h"

namespace graphsub::core {

// The types of two values that were compared, and never can be equal or in order.
using Clash = std::pair<Value::Type, Value::Type>;

inline std::optional<Clash> ClashOf(const Value& a, const Value& b) {
  const auto is_span = [](const Value& value) {
    return value.type() == Value::Type::kDuration || value.type() == Value::Type::kPeriod;
  };
  if (a.type() == b.type() || a.is_null() || b.is_null() || (a.is_number() && b.is_number()) ||
      (is_span(a) && is_span(b))) {
    return std::nullopt;
  }
  return Clash(a.type(), b.type());
}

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
  // Takes over what another has counted, but for some steps that are free.
  void Add(const Meter& other, uint64_t free = 0) {
    spent_ += other.spent_ - free;
    errors_ += other.errors_;
    if (other.clash_) clash_ = other.clash_;
  }
  // For a result too large to represent.
  void Exhaust() {
    budget_ = 0;
    ++spent_;
  }
  void CountError() { ++errors_; }
  void CountErrors(uint64_t errors) { errors_ += errors; }
  void NoteClash(Clash clash) { clash_ = clash; }

  bool exhausted() const { return spent_ > budget_; }
  uint64_t left() const { return exhausted() ? 0 : budget_ - spent_; }
  uint64_t spent() const { return spent_; }
  uint64_t errors() const { return errors_; }
  std::optional<Clash> clash() const { return clash_; }

 private:
  uint64_t budget_;
  uint64_t spent_ = 0;
  uint64_t errors_ = 0;
  std::optional<Clash> clash_;
};

}  // namespace graphsub::core
