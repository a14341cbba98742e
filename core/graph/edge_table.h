#pragma once

// What edges have beyond their ends and their type: an id, a time and properties, together called
// a detail. A detail is one record of 40 bytes, which holds a short id and a number or two in
// place. Anything more spills into one block.

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <vector>

#include "core/graph/ids.h"
#include "core/graph/layout_table.h"
#include "core/graph/memory.h"
#include "core/value/value.h"

namespace graphsub::core {

// A detail never changes: a changed edge gets a new one. Not thread-safe.
class EdgeTable {
 public:
  EdgeTable();
  EdgeTable(const EdgeTable&) = delete;
  EdgeTable& operator=(const EdgeTable&) = delete;
  ~EdgeTable();

  // Returns `ends` with the number of its detail, which is kNoDetail if `id` is empty, `time` is
  // kNoTime and there are no properties. Those are sorted by name, with no null.
  Edge Add(Edge ends, std::string_view id, Micros time, std::span<const Property> properties);
  void Remove(DetailId detail);

  // `detail` is not kNoDetail.
  Edge edge(DetailId detail, TypeId type) const {
    return {.src = record(detail).src, .dst = record(detail).dst, .type = type, .detail = detail};
  }
  // Empty if there is none. It lasts as long as the detail.
  std::string_view id(DetailId detail) const {
    const Record& found = record(detail);
    return {found.values() + layouts_[found.layout].bytes(), found.id_size()};
  }
  Micros time(DetailId detail) const { return record(detail).time; }
  // Null if there is none.
  Value property(DetailId detail, const Value& name) const {
    return layouts_[record(detail).layout].Read(name, record(detail).values());
  }
  Properties properties(DetailId detail) const {
    return layouts_[record(detail).layout].ReadAll(record(detail).values());
  }
  size_t property_count(DetailId detail) const {
    return layouts_[record(detail).layout].fields().size();
  }
  void Prefetch(DetailId detail) const { PrefetchLine(&record(detail)); }

  const LayoutTable& layouts() const { return layouts_; }
  size_t reusable_bytes() const { return (free_count_ * sizeof(Record)) + pool_.reusable_bytes(); }

 private:
  // The values, in the order of the layout, are followed by the id.
  struct Record {
    struct Spill {
      char* block;
      uint64_t id_size;
    };
    static constexpr uint8_t kSpilled = 0xff;

    Spill spill() const {
      Spill spill{};
      std::memcpy(&spill, bytes.data(), sizeof(spill));
      return spill;
    }
    const char* values() const { return inline_id_size == kSpilled ? spill().block : bytes.data(); }
    size_t id_size() const { return inline_id_size == kSpilled ? spill().id_size : inline_id_size; }

    Micros time = kNoTime;
    VertexId src = kNoVertex;  // In a free record, the next free one.
    VertexId dst = kNoVertex;
    LayoutId layout = kEmptyLayout;
    std::array<char, 19> bytes{};
    uint8_t inline_id_size = 0;
  };

  // Records lie in chunks of a huge page, so that growing never copies them.
  static constexpr uint32_t kChunkRecords = kHugePage / sizeof(Record);
  // The first chunk falls just short of a huge page, so that a small graph touches little memory.
  static constexpr size_t ChunkBytes(size_t chunk) {
    return chunk == 0 ? kChunkRecords * sizeof(Record) : kHugePage;
  }

  Record& record(DetailId detail) const {
    return chunks_[detail / kChunkRecords][detail % kChunkRecords];
  }
  DetailId NewRecord();

  std::vector<Record*> chunks_;
  DetailId limit_ = 0;
  DetailId first_free_ = kNoDetail;
  size_t free_count_ = 0;
  LayoutTable layouts_;
  BlockPool pool_;
};

}  // namespace graphsub::core
