#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/value/value.h"

namespace graphsub {

enum class UpdateKind : uint8_t {
  kPutEdge,
  kDeleteEdge,
  kPutVertex,
  kDeleteVertex,
  kTick,
  // Only in an exported graph: a vertex, with `labels`, that lasts only while it has an edge.
  kMentionVertex,
  // A kPutEdge that changes nothing where the edge exists with a later time.
  kPutEdgeIfNewer,
};

// One change to the graph. A view: it owns nothing. Empty text means absent.
struct Update {
  UpdateKind kind = UpdateKind::kPutEdge;
  std::string_view src;  // Also the id of the vertex, in an update of a vertex.
  std::string_view type;
  std::string_view dst;
  std::string_view id;
  std::string_view src_label;
  std::string_view dst_label;
  std::optional<Micros> time;                    // Of an edge, or the tick.
  std::optional<std::span<const Value>> labels;  // Strings that replace a vertex's labels.
  std::span<const Property> properties;          // In any order. Null removes; the last one wins.
  // The next update belongs to the same transaction. The end of a batch ends one all the same.
  bool continues = false;
};

// Owns a run of updates in a few flat buffers. Not thread-safe; may move between threads.
class UpdateBatch {
 public:
  // Copies `update`, which must not be a view of this batch.
  void Add(const Update& update);
  // Makes room for updates whose `src`, `type` and `dst` add up to `text_bytes`.
  void Reserve(size_t updates, size_t text_bytes);
  void Clear();

  size_t size() const { return records_.size(); }
  bool empty() const { return records_.empty(); }
  // The memory that the buffers use, without what long values share.
  size_t bytes() const;

  // The view lasts until the batch changes or moves.
  Update operator[](size_t index) const {
    const Record& record = records_[index];
    Update update{.kind = record.kind, .src = src(index), .type = type(index), .dst = dst(index)};
    update.continues = record.continues;
    if (record.extra != kNoExtra) ReadExtra(record, update);
    return update;
  }

  // Single fields, for looking ahead without building a whole view.
  std::string_view src(size_t index) const {
    const Record& record = records_[index];
    return {text_.data() + record.text, record.src_size};
  }
  std::string_view type(size_t index) const {
    const Record& record = records_[index];
    return {text_.data() + record.text + record.src_size, record.type_size};
  }
  std::string_view dst(size_t index) const {
    const Record& record = records_[index];
    return {text_.data() + record.text + record.src_size + record.type_size, record.dst_size};
  }

 private:
  static constexpr uint32_t kNoExtra = ~uint32_t{0};

  // An update's text fields lie end to end in `text_`, in the order that Update declares them.
  struct Record {
    uint32_t text;
    uint32_t src_size;
    uint32_t type_size;
    uint32_t dst_size;
    uint32_t extra;
    UpdateKind kind;
    bool continues;
  };
  // The fields that a plain edge lacks.
  struct Extra {
    std::optional<Micros> time;
    uint32_t id_size;
    uint32_t src_label_size;
    uint32_t dst_label_size;
    uint32_t first_label;
    uint32_t label_count;
    uint32_t first_property;
    uint32_t property_count;
    bool has_labels;
  };

  void ReadExtra(const Record& record, Update& update) const;

  std::string text_;
  std::vector<Record> records_;
  std::vector<Extra> extras_;
  std::vector<Value> labels_;
  std::vector<Property> properties_;
};

}  // namespace graphsub
