#include "core/graph/vertex_table.h"

#include <algorithm>
#include <utility>

#include "core/value/check.h"

namespace graphsub::core {

bool VertexData::HasLabel(const Value& label) const {
  const Row all = label_list();
  return std::ranges::find(all, label) != all.end();
}

VertexTable::VertexTable() : slots_(64) { GRAPHSUB_CHECK(data_.Add({}) == kNoData); }

VertexId VertexTable::Add(std::string_view name, uint32_t hash) {
  if (++names_ * 8 > slots_.size() * 5) {
    const auto old = std::exchange(slots_, LargeVector<Slot>(2 * slots_.size()));
    for (const Slot& slot : old) {
      if (slot.vertex != kNoVertex) Place(slot);
    }
  }
  const VertexId vertex = records_.Add({.name = Value::String(name)});
  GRAPHSUB_CHECK(vertex != kNoVertex);
  Place({.hash = hash, .vertex = vertex});
  return vertex;
}

void VertexTable::Place(Slot slot) {
  size_t i = slot.hash & mask();
  while (slots_[i].vertex != kNoVertex) i = (i + 1) & mask();
  slots_[i] = slot;
}

void VertexTable::SetPresence(VertexId vertex, Presence presence) {
  if (exists(vertex)) --existing_;
  records_[vertex].presence = presence;
  if (exists(vertex)) {
    ++existing_;
  } else {
    released_.push_back(vertex);
  }
}

VertexData VertexTable::ExchangeData(VertexId vertex, VertexData data) {
  uint32_t& index = records_[vertex].data;
  VertexData old = std::exchange(data_[index], {});
  if (index != kNoData) data_.Remove(index);
  index = data.labels.is_null() && data.properties.empty() ? kNoData : data_.Add(std::move(data));
  return old;
}

VertexId VertexTable::Pin(std::string_view name) {
  const VertexId vertex = Intern(name, Hash(name));
  GRAPHSUB_CHECK(++records_[vertex].pins != 0);
  return vertex;
}

void VertexTable::Unpin(VertexId vertex) {
  if (--records_[vertex].pins == 0) released_.push_back(vertex);
}

void VertexTable::RecycleReleased() {
  for (const VertexId vertex : released_) {
    const Record& record = records_[vertex];
    if (!record.name.is_null() && record.pins == 0 && !exists(vertex)) Forget(vertex);
  }
  released_.clear();
}

void VertexTable::Forget(VertexId vertex) {
  size_t gap = Hash(name(vertex).as_string()) & mask();
  while (slots_[gap].vertex != vertex) gap = (gap + 1) & mask();
  for (size_t i = (gap + 1) & mask(); slots_[i].vertex != kNoVertex; i = (i + 1) & mask()) {
    if (((i - slots_[i].hash) & mask()) < ((i - gap) & mask())) continue;
    slots_[gap] = slots_[i];
    gap = i;
  }
  slots_[gap] = {};
  --names_;
  records_.Remove(vertex);
}

}  // namespace graphsub::core
