#include "core/result/row_order.h"

#include <algorithm>
#include <compare>

#include "core/expression/rows.h"
#include "core/value/compare.h"

namespace graphsub::core {

bool RowOrder::operator()(Row a, Row b) const {
  for (const auto& [column, descending] : keys) {
    const std::weak_ordering order = Order(a[column], b[column]);
    if (std::is_neq(order)) return std::is_lt(order) != descending;
  }
  const std::weak_ordering order =
      std::lexicographical_compare_three_way(a.begin(), a.end(), b.begin(), b.end(), Order);
  return std::is_neq(order) ? std::is_lt(order) : RowLess()(a, b);
}

}  // namespace graphsub::core
