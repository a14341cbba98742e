#include "core/value/bounded.h"

#include <algorithm>
#include <utility>

namespace graphsub {
namespace {

// Each Take is false once the bounds are passed, so measuring costs no more than they allow.
class Allowance {
 public:
  bool Take(Row items, int depth) {
    return depth <= kMaxListDepth &&
           std::ranges::all_of(items, [&](const Value& item) { return Take(item, depth); });
  }

 private:
  bool Take(const Value& value, int depth) {
    used_ += kBytesPerValue;
    if (value.type() == Value::Type::kString) used_ += value.as_string().size();
    if (used_ > kMaxComputedBytes) return false;
    switch (value.type()) {
      case Value::Type::kList:
      case Value::Type::kPath:
        return Take(value.as_list(), depth + 1);
      case Value::Type::kMap:
        return depth < kMaxListDepth && Take(value.as_map(), depth + 1);
      case Value::Type::kVertex: {
        const VertexValue& vertex = value.as_vertex();
        return Take(vertex.id, depth) && Take(vertex.labels, depth) &&
               Take(vertex.properties, depth);
      }
      case Value::Type::kEdge: {
        const EdgeValue& edge = value.as_edge();
        return Take(edge.src, depth) && Take(edge.type, depth) && Take(edge.dst, depth) &&
               Take(edge.id, depth) && Take(edge.properties, depth);
      }
      default:
        return true;
    }
  }

  bool Take(const Properties& properties, int depth) {
    return std::ranges::all_of(properties, [&](const Property& property) {
      return Take(property.name, depth) && Take(property.value, depth);
    });
  }

  size_t used_ = 0;
};

}  // namespace

std::optional<Value> BoundedString(std::string_view text) {
  if (text.size() > kMaxComputedBytes) return std::nullopt;
  return Value::String(text);
}

std::optional<Value> BoundedList(std::vector<Value> items) {
  if (!Allowance().Take(Row(items), 1)) return std::nullopt;
  return Value::List(std::move(items));
}

std::optional<Value> BoundedMap(Properties entries) {
  Value map = Value::Map(std::move(entries));
  if (!Allowance().Take(Row(&map, 1), 0)) return std::nullopt;
  return map;
}

}  // namespace graphsub
