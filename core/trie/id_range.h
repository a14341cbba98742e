#pragma once

// `a.id < b.id` counts a symmetric match once. As a range, it sorts out a whole list of candidates.

#include "core/value/value.h"

namespace graphsub::core {

// The ids strictly between two others, which must outlive it. At first it holds every id.
class IdRange {
 public:
  void KeepAbove(const Value& id) {
    if (StartsBefore(id)) above_ = &id;
  }
  void KeepBelow(const Value& id) {
    if (EndsAfter(id)) below_ = &id;
  }

  bool bounded() const { return above_ != nullptr || below_ != nullptr; }
  bool StartsBefore(const Value& id) const {
    return above_ == nullptr || std::is_gt(Value::CompareStrings(id, *above_));
  }
  bool EndsAfter(const Value& id) const {
    return below_ == nullptr || std::is_lt(Value::CompareStrings(id, *below_));
  }
  // Without a branch on the first outcome, which no processor could predict.
  bool Contains(const Value& id) const { return int{StartsBefore(id)} + int{EndsAfter(id)} == 2; }

 private:
  const Value* above_ = nullptr;
  const Value* below_ = nullptr;
};

}  // namespace graphsub::core
