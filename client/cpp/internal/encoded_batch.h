#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "graphsub/v1/graphsub.pb.h"

namespace graphsub::client::internal {

// Updates as they will be sent, each with its caller's tag.
class EncodedBatch {
 public:
  void Add(const v1::Update& update, uint64_t tag);
  void Remove(size_t index);
  // Takes out the updates from `index` on.
  EncodedBatch SplitOff(size_t index);

  // An encoded PublishStreamRequest: these updates, and the other fields of `header`.
  std::string Request(const v1::Batch& header) const;

  bool empty() const { return items_.empty(); }
  size_t size() const { return items_.size(); }
  size_t bytes() const { return bytes_.size(); }
  uint64_t tag(size_t index) const { return items_[index].tag; }

 private:
  struct Item {
    size_t size;
    uint64_t tag;
  };

  size_t Offset(size_t index) const;

  std::string bytes_;
  std::vector<Item> items_;
};

}  // namespace graphsub::client::internal
