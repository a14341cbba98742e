#include "core/graph/edge_table.h"

#include "core/value/check.h"

namespace graphsub::core {

EdgeTable::EdgeTable() : type_names_(1) { GRAPHSUB_CHECK(records_.Add({}) == kNoDetail); }

TypeId EdgeTable::LookUpType(std::string_view name) const {
  const auto found = types_.find(absl::string_view(name.data(), name.size()));
  return found == types_.end() ? kAnyType : found->second;
}

TypeId EdgeTable::InternType(std::string_view name) {
  if (const TypeId known = LookUpType(name); known != kAnyType) return known;
  const auto type = static_cast<TypeId>(type_names_.size());
  GRAPHSUB_CHECK(type < kMaxTypes);
  type_names_.push_back(Value::String(name));
  types_.emplace(std::string(name), type);
  return type;
}

Edge EdgeTable::AddDetail(Edge ends, EdgeDetail detail) {
  ends.detail = kNoDetail;
  if (detail.id.is_null() && detail.time.is_null() && detail.properties.empty()) return ends;
  ends.detail = records_.Add({.detail = std::move(detail)});
  Record& record = records_[ends.detail];
  record.edge = ends;
  if (time_order_users_ > 0 && !record.detail.time.is_null()) {
    by_time_.emplace_hint(by_time_.end(), record.detail.time.as_micros(), ends.detail);
  }
  return ends;
}

void EdgeTable::RemoveDetail(DetailId detail) {
  if (detail == kNoDetail) return;
  const Value& time = records_[detail].detail.time;
  if (!time.is_null()) by_time_.erase({time.as_micros(), detail});
  records_.Remove(detail);
}

void EdgeTable::AcquireTimeOrder() {
  if (time_order_users_++ > 0) return;
  for (DetailId id = 0; id < records_.limit(); ++id) {
    if (const Value& time = detail(id).time; !time.is_null())
      by_time_.emplace(time.as_micros(), id);
  }
}

void EdgeTable::ReleaseTimeOrder() {
  if (--time_order_users_ == 0) by_time_.clear();
}

void EdgeTable::CollectByTime(Micros after, Micros until, std::vector<Edge>& edges) const {
  auto next = by_time_.upper_bound({after, std::numeric_limits<DetailId>::max()});
  for (; next != by_time_.end() && next->first <= until; ++next) {
    edges.push_back(records_[next->second].edge);
  }
}

}  // namespace graphsub::core
