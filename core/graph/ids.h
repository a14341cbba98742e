#pragma once

// The engine works on dense numbers, which stand for strings. A number is reused once the
// transaction that freed it has ended.

#include <cstdint>
#include <limits>

#include "core/value/value.h"

namespace graphsub::core {

using VertexId = uint32_t;
using TypeId = uint32_t;
using DetailId = uint32_t;

inline constexpr VertexId kNoVertex = ~VertexId{0};
inline constexpr TypeId kAnyType = 0;
inline constexpr TypeId kMaxTypes = 1U << 25;
inline constexpr DetailId kNoDetail = 0;
// Numbers of vertices and details stay below this, which leaves a bit to tell them apart.
inline constexpr uint32_t kNumberLimit = 1U << 31;

// Earlier than any time that an edge or the clock can have.
inline constexpr Micros kBeforeTime = std::numeric_limits<Micros>::min();
// The time of an edge without one. It is later than any horizon, so every window shows the edge.
inline constexpr Micros kNoTime = std::numeric_limits<Micros>::max();

// An edge type together with the direction in which it is followed.
using Heading = uint32_t;

constexpr Heading MakeHeading(TypeId type, bool backward) {
  return (2 * type) + (backward ? 1 : 0);
}
constexpr TypeId TypeOf(Heading heading) { return heading / 2; }
constexpr bool IsBackward(Heading heading) { return heading % 2 != 0; }
constexpr Heading Reverse(Heading heading) { return heading ^ 1U; }
constexpr Heading AnyTypeLike(Heading heading) {
  return MakeHeading(kAnyType, IsBackward(heading));
}

// An edge with no id, time or property has no detail, and no record beyond its two list entries.
struct Edge {
  VertexId src = kNoVertex;
  VertexId dst = kNoVertex;
  TypeId type = kAnyType;
  DetailId detail = kNoDetail;

  friend bool operator==(const Edge&, const Edge&) = default;
};

// The end at which `heading` leaves the edge.
constexpr VertexId FarEnd(const Edge& edge, Heading heading) {
  return IsBackward(heading) ? edge.src : edge.dst;
}
constexpr Edge EdgeAlong(VertexId from, Heading heading, VertexId to, DetailId detail) {
  const bool backward = IsBackward(heading);
  return {backward ? to : from, backward ? from : to, TypeOf(heading), detail};
}

}  // namespace graphsub::core
