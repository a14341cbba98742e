#pragma once

#include <cstdint>
#include <memory>

#include "core/expression/rows.h"

namespace graphsub::core {

// A multiset of rows that needs no table while it has only one, as most have. Not thread-safe.
class Bag {
 public:
  // Returns the row's new count.
  int64_t Add(Row row, int64_t count);
  // Of distinct rows.
  size_t size() const { return many_ != nullptr ? many_->size() : (count_ != 0 ? 1 : 0); }
  bool empty() const { return size() == 0; }

  // Calls visit(SignedRow) for each row, in no fixed order, until that returns false.
  template <typename Visit>
  void ForEach(Visit&& visit) const {
    if (many_ == nullptr) {
      if (count_ != 0) visit(SignedRow{only_, count_});
      return;
    }
    for (const auto& [row, count] : *many_) {
      if (!visit(SignedRow{row, count})) return;
    }
  }

 private:
  OwnedRow only_;
  int64_t count_ = 0;
  std::unique_ptr<RowMap<int64_t>> many_;  // Stands in for the two, if set.
};

}  // namespace graphsub::core
