#include "core/graph/type_table.h"

#include "core/value/check.h"

namespace graphsub::core {

TypeTable::TypeTable() { GRAPHSUB_CHECK(records_.Add({}) == kAnyType); }

TypeId TypeTable::LookUp(std::string_view name) const {
  const auto found = numbers_.find(absl::string_view(name.data(), name.size()));
  return found == numbers_.end() ? kAnyType : found->second;
}

TypeId TypeTable::Intern(std::string_view name) {
  if (const TypeId known = LookUp(name); known != kAnyType) return known;
  const TypeId type = records_.Add({.name = Value::String(name)});
  GRAPHSUB_CHECK(type < kMaxTypes);
  numbers_.emplace(std::string(name), type);
  return type;
}

void TypeTable::Release(TypeId type) {
  Record& record = records_[type];
  if (--record.holds > 0 || record.released) return;
  record.released = true;
  released_.push_back(type);
}

void TypeTable::RecycleReleased() {
  ++generation_;
  recent_.fill(kAnyType);
  for (const TypeId type : std::exchange(released_, {})) {
    Record& record = records_[type];
    record.released = false;
    if (record.holds > 0) continue;
    numbers_.erase(std::string(record.name.as_string()));
    records_.Remove(type);
  }
}

}  // namespace graphsub::core
