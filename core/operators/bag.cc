#include "core/operators/bag.h"

#include <utility>

namespace graphsub::core {

int64_t Bag::Add(Row row, int64_t count) {
  if (many_ == nullptr) {
    if (count_ == 0) only_.assign(row.begin(), row.end());
    if (ExactRow()(only_, row)) return count_ += count;
    many_ = std::make_unique<RowMap<int64_t>>();
    many_->emplace(std::exchange(only_, {}), std::exchange(count_, 0));
  }
  const int64_t sum = AddCount(*many_, row, count);
  if (many_->empty()) many_.reset();
  return sum;
}

}  // namespace graphsub::core
