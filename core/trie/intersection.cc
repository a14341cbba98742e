#include "core/trie/intersection.h"

namespace graphsub::core {

void Intersection::Compute(const Side& shorter, const Side& longer, uint64_t version) {
  version_ = version;
  shorter_ = shorter.lists;
  longer_ = longer.lists;
  meetings_.clear();
  for (const IdMap* list : shorter_) {
    for (const IdMap* other : longer_) {
      IdMap::ForEachCommon(*list, *other, [&](VertexId vertex, uint32_t here, uint32_t there) {
        meetings_.push_back({list, other, here, there, vertex});
      });
    }
  }
}

}  // namespace graphsub::core
