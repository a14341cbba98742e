#pragma once

#include <cstdint>
#include <limits>

#include "core/value/value.h"

namespace graphsub::core {

// Dense numbers that stand for strings inside the engine. A vertex's number is reused after the
// update that removed it.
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
using Step = uint32_t;

constexpr Step MakeStep(TypeId type, bool backward) { return (2 * type) + (backward ? 1 : 0); }
constexpr TypeId TypeOf(Step step) { return step / 2; }
constexpr bool IsBackward(Step step) { return step % 2 != 0; }
constexpr Step Reverse(Step step) { return step ^ 1U; }
constexpr Step AnyTypeLike(Step step) { return MakeStep(kAnyType, IsBackward(step)); }

// An edge with no id, time or property has no detail, and no record beyond its two list entries.
struct Edge {
  VertexId src = kNoVertex;
  VertexId dst = kNoVertex;
  TypeId type = kAnyType;
  DetailId detail = kNoDetail;

  friend bool operator==(const Edge&, const Edge&) = default;
};

// The end at which `step` leaves the edge.
constexpr VertexId FarEnd(const Edge& edge, Step step) {
  return IsBackward(step) ? edge.src : edge.dst;
}
constexpr Edge EdgeAlong(VertexId from, Step step, VertexId to, DetailId detail) {
  const bool backward = IsBackward(step);
  return {backward ? to : from, backward ? from : to, TypeOf(step), detail};
}

}  // namespace graphsub::core
