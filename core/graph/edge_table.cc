#include "core/graph/edge_table.h"

#include <algorithm>
#include <new>
#include <utility>

#include "core/value/check.h"

namespace graphsub::core {

EdgeTable::EdgeTable() { GRAPHSUB_CHECK(NewRecord() == kNoDetail); }

EdgeTable::~EdgeTable() {
  for (DetailId detail = 0; detail < limit_; ++detail) {
    const Record& found = record(detail);
    if (found.inline_id_size != Record::kSpilled) continue;
    layouts_[found.layout].Destroy(found.spill().block);
  }
  for (size_t chunk = 0; chunk < chunks_.size(); ++chunk) {
    FreePages(chunks_[chunk], ChunkBytes(chunk));
  }
}

DetailId EdgeTable::NewRecord() {
  if (first_free_ != kNoDetail) {
    --free_count_;
    return std::exchange(first_free_, record(first_free_).src);
  }
  GRAPHSUB_CHECK(limit_ < kNumberLimit);
  if (limit_ % kChunkRecords == 0) {
    chunks_.push_back(static_cast<Record*>(AllocatePages(ChunkBytes(chunks_.size()))));
  }
  new (&record(limit_)) Record;
  return limit_++;
}

Edge EdgeTable::Add(Edge ends, std::string_view id, Micros time,
                    std::span<const Property> properties) {
  ends.detail = kNoDetail;
  if (id.empty() && time == kNoTime && properties.empty()) return ends;
  ends.detail = NewRecord();
  Record& added = record(ends.detail);
  added.time = time;
  added.src = ends.src;
  added.dst = ends.dst;
  added.layout = layouts_.Hold(properties, ends.type);

  const RecordLayout& layout = layouts_[added.layout];
  const size_t size = layout.bytes() + id.size();
  char* values = added.bytes.data();
  if (size <= added.bytes.size()) {
    added.inline_id_size = static_cast<uint8_t>(id.size());
  } else {
    values = static_cast<char*>(pool_.Allocate(size));
    const Record::Spill spill{.block = values, .id_size = id.size()};
    std::memcpy(added.bytes.data(), &spill, sizeof(spill));
    added.inline_id_size = Record::kSpilled;
  }
  static_assert(sizeof(Value) > sizeof(added.bytes), "a box needs a block's alignment");
  layout.Write(properties, values);
  std::ranges::copy(id, values + layout.bytes());
  return ends;
}

void EdgeTable::Remove(DetailId detail) {
  if (detail == kNoDetail) return;
  Record& removed = record(detail);
  if (removed.inline_id_size == Record::kSpilled) {
    const RecordLayout& layout = layouts_[removed.layout];
    layout.Destroy(removed.spill().block);
    pool_.Free(removed.spill().block, layout.bytes() + removed.id_size());
  }
  layouts_.Release(removed.layout);
  removed = {.src = std::exchange(first_free_, detail)};
  ++free_count_;
}

}  // namespace graphsub::core
