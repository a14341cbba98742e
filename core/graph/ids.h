#pragma once

#include <cstdint>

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

}  // namespace graphsub::core
