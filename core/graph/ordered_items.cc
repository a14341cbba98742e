#include "core/graph/ordered_items.h"

#include <bit>

namespace graphsub::core {
namespace {

uint32_t MixIntoGroup(uint32_t group, uint64_t bits) {
  const __uint128_t product = __uint128_t{bits ^ group ^ 0x2d358dccaa6c78a5U} * 0x9e3779b97f4a7c15U;
  return static_cast<uint32_t>((product >> 96) ^ (product >> 64) ^ (product >> 32));
}

}  // namespace

uint32_t AddToGroup(uint32_t group, const Value& value) {
  switch (value.type()) {
    case Value::Type::kInt:
      return MixIntoGroup(group, value.as_int());
    case Value::Type::kFloat: {
      const double real = value.as_float();
      const bool whole = real >= -0x1p63 && real < 0x1p63 && std::trunc(real) == real;
      return MixIntoGroup(group, whole ? static_cast<int64_t>(real) : std::bit_cast<int64_t>(real));
    }
    case Value::Type::kBool:
      return MixIntoGroup(group, value.as_bool() ? 1 : 0);
    case Value::Type::kTime:
    case Value::Type::kDuration:
      return MixIntoGroup(group, value.as_micros());
    case Value::Type::kString: {
      uint64_t hash = 0xcbf29ce484222325U;  // FNV-1a
      for (const char byte : value.as_string()) {
        hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3U;
      }
      return MixIntoGroup(group, hash);
    }
    case Value::Type::kList:
      for (const Value& item : value.as_list()) group = AddToGroup(group, item);
      return group;
    default:
      return group;
  }
}

}  // namespace graphsub::core
