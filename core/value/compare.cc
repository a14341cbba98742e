#include "core/value/compare.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <utility>

#include "absl/hash/hash.h"
#include "core/value/temporal.h"
#include "core/value/zone.h"

namespace graphsub {
namespace {

using Type = Value::Type;

enum class Rank : uint8_t {
  kMap,
  kVertex,
  kEdge,
  kList,
  kPath,
  kTime,
  kDate,
  kDuration,
  kString,
  kBool,
  kNumber,
  kNull,
};

Rank RankOf(const Value& value) {
  switch (value.type()) {
    case Type::kVertex:
      return Rank::kVertex;
    case Type::kEdge:
      return Rank::kEdge;
    case Type::kList:
      return Rank::kList;
    case Type::kPath:
      return Rank::kPath;
    case Type::kTime:
      return Rank::kTime;
    case Type::kMap:
      return Rank::kMap;
    case Type::kDate:
      return Rank::kDate;
    case Type::kDuration:
    case Type::kPeriod:
      return Rank::kDuration;
    case Type::kString:
      return Rank::kString;
    case Type::kBool:
      return Rank::kBool;
    case Type::kInt:
    case Type::kFloat:
      return Rank::kNumber;
    case Type::kNull:
      break;
  }
  return Rank::kNull;
}

constexpr double kIntegerLimit = 0x1p63;

bool IsNan(const Value& value) {
  return value.type() == Type::kFloat && std::isnan(value.as_float());
}

// Exact, where converting either side would round.
std::partial_ordering CompareMixed(int64_t integer, double real) {
  if (std::isnan(real)) return std::partial_ordering::unordered;
  if (real >= kIntegerLimit) return std::partial_ordering::less;
  if (real < -kIntegerLimit) return std::partial_ordering::greater;
  const auto whole = static_cast<int64_t>(real);
  if (integer != whole) return integer <=> whole;
  return static_cast<double>(whole) <=> real;
}

std::partial_ordering CompareNumbers(const Value& a, const Value& b) {
  if (a.type() == Type::kInt) {
    if (b.type() == Type::kInt) return a.as_int() <=> b.as_int();
    return CompareMixed(a.as_int(), b.as_float());
  }
  if (b.type() == Type::kInt) return 0 <=> CompareMixed(b.as_int(), a.as_float());
  return a.as_float() <=> b.as_float();
}

std::weak_ordering OrderNumbers(const Value& a, const Value& b) {
  const std::partial_ordering order = CompareNumbers(a, b);
  if (std::is_lt(order)) return std::weak_ordering::less;
  if (std::is_gt(order)) return std::weak_ordering::greater;
  return IsNan(a) <=> IsNan(b);
}

template <typename Range, typename Comparison>
auto Lexicographic(const Range& a, const Range& b, Comparison comparison) {
  return std::lexicographical_compare_three_way(a.begin(), a.end(), b.begin(), b.end(), comparison);
}

std::weak_ordering OrderEdges(const EdgeValue& a, const EdgeValue& b) {
  for (const auto field : {&EdgeValue::src, &EdgeValue::type, &EdgeValue::dst}) {
    const auto order = Value::CompareStrings(a.*field, b.*field);
    if (std::is_neq(order)) return order;
  }
  return Order(a.id, b.id);
}

std::weak_ordering OrderPaths(Row a, Row b) {
  if (a.size() != b.size()) return a.size() <=> b.size();
  for (const size_t first : {0U, 1U}) {  // The vertices, then the edges.
    for (size_t i = first; i < a.size(); i += 2) {
      if (const auto order = Order(a[i], b[i]); std::is_neq(order)) return order;
    }
  }
  return std::weak_ordering::equivalent;
}

// By size, then by the names, then by the values.
std::weak_ordering OrderMaps(const Properties& a, const Properties& b) {
  if (a.size() != b.size()) return a.size() <=> b.size();
  for (const auto field : {&Property::name, &Property::value}) {
    for (size_t i = 0; i < a.size(); ++i) {
      if (const auto order = Order(a[i].*field, b[i].*field); std::is_neq(order)) return order;
    }
  }
  return std::weak_ordering::equivalent;
}

std::weak_ordering OrderDurations(const Value& a, const Value& b) {
  const auto key = [](const Value& value) {
    return std::pair(__int128_t{value.as_months()} * kAverageMonth + value.as_micros(),
                     value.as_months());
  };
  return key(a) <=> key(b);
}

std::strong_ordering OrderProperties(const Properties& a, const Properties& b) {
  return Lexicographic(a, b, [](const Property& x, const Property& y) {
    const auto order = Value::CompareStrings(x.name, y.name);
    return std::is_neq(order) ? order : StrictOrder(x.value, y.value);
  });
}

// For two values that tie in Order.
std::strong_ordering BreakTie(const Value& a, const Value& b) {
  if (a.type() != b.type()) return a.type() <=> b.type();
  switch (a.type()) {
    case Type::kFloat:
      return std::bit_cast<uint64_t>(a.as_float()) <=> std::bit_cast<uint64_t>(b.as_float());
    case Type::kList:
    case Type::kPath:
      return Lexicographic(a.as_list(), b.as_list(), BreakTie);
    case Type::kMap:
      return OrderProperties(a.as_map(), b.as_map());
    case Type::kTime:
      return std::pair(a.as_zone().offset_seconds, RegionName(a.as_zone())) <=>
             std::pair(b.as_zone().offset_seconds, RegionName(b.as_zone()));
    case Type::kVertex: {
      const auto order = StrictOrder(a.as_vertex().labels, b.as_vertex().labels);
      if (std::is_neq(order)) return order;
      return OrderProperties(a.as_vertex().properties, b.as_vertex().properties);
    }
    case Type::kEdge: {
      const auto order = StrictOrder(a.as_edge().time, b.as_edge().time);
      if (std::is_neq(order)) return order;
      return OrderProperties(a.as_edge().properties, b.as_edge().properties);
    }
    default:
      return std::strong_ordering::equal;
  }
}

std::optional<bool> ListsEqual(Row a, Row b) {
  if (a.size() != b.size()) return false;
  bool unknown = false;
  for (size_t i = 0; i < a.size(); ++i) {
    const std::optional<bool> equal = Equals(a[i], b[i]);
    if (equal == false) return false;
    unknown = unknown || !equal.has_value();
  }
  if (unknown) return std::nullopt;
  return true;
}

std::optional<bool> MapsEqual(const Properties& a, const Properties& b) {
  if (!std::ranges::equal(a, b, {}, &Property::name, &Property::name)) return false;
  std::optional<bool> all = true;
  for (size_t i = 0; i < a.size(); ++i) {
    const std::optional<bool> equal = Equals(a[i].value, b[i].value);
    if (equal == false) return false;
    if (!equal.has_value()) all.reset();
  }
  return all;
}

std::optional<std::partial_ordering> CompareLists(Row a, Row b) {
  for (size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    const auto order = Compare(a[i], b[i]);
    if (order != std::partial_ordering::equivalent) return order;
  }
  return a.size() <=> b.size();
}

size_t HashFloat(double real) {
  if (std::isnan(real)) return 0;
  if (real >= -kIntegerLimit && real < kIntegerLimit && std::trunc(real) == real) {
    return absl::HashOf(static_cast<int64_t>(real));
  }
  return absl::HashOf(real);
}

}  // namespace

std::optional<bool> Equals(const Value& a, const Value& b) {
  if (a.is_null() || b.is_null()) return std::nullopt;
  if (a.is_number() && b.is_number()) return std::is_eq(CompareNumbers(a, b));
  if (a.type() != b.type()) return false;
  switch (a.type()) {
    case Type::kList:
      return ListsEqual(a.as_list(), b.as_list());
    case Type::kMap:
      return MapsEqual(a.as_map(), b.as_map());
    case Type::kTime:
      return a.as_micros() == b.as_micros();
    case Type::kVertex:
    case Type::kEdge:
    case Type::kPath:
      return std::is_eq(Order(a, b));
    default:
      return a == b;
  }
}

std::optional<std::partial_ordering> Compare(const Value& a, const Value& b) {
  if (a.is_number() && b.is_number()) return CompareNumbers(a, b);
  if (a.is_null() || a.type() != b.type()) return std::nullopt;
  if (a.type() == Type::kList) return CompareLists(a.as_list(), b.as_list());
  if (a.type() == Type::kMap || a.type() == Type::kPeriod) return std::nullopt;
  return Order(a, b);
}

std::weak_ordering Order(const Value& a, const Value& b) {
  if (a.type() != b.type() && RankOf(a) != RankOf(b)) return RankOf(a) <=> RankOf(b);
  switch (a.type()) {
    case Type::kBool:
      return a.as_bool() <=> b.as_bool();
    case Type::kInt:
    case Type::kFloat:
      return OrderNumbers(a, b);
    case Type::kTime:
    case Type::kDate:
      return a.as_micros() <=> b.as_micros();
    case Type::kDuration:
    case Type::kPeriod:
      return OrderDurations(a, b);
    case Type::kMap:
      return OrderMaps(a.as_map(), b.as_map());
    case Type::kString:
      return Value::CompareStrings(a, b);
    case Type::kList:
      return Lexicographic(a.as_list(), b.as_list(), Order);
    case Type::kVertex:
      return Value::CompareStrings(a.as_vertex().id, b.as_vertex().id);
    case Type::kEdge:
      return OrderEdges(a.as_edge(), b.as_edge());
    case Type::kPath:
      return OrderPaths(a.as_list(), b.as_list());
    case Type::kNull:
      break;
  }
  return std::weak_ordering::equivalent;
}

std::strong_ordering StrictOrder(const Value& a, const Value& b) {
  const std::weak_ordering order = Order(a, b);
  if (std::is_lt(order)) return std::strong_ordering::less;
  if (std::is_gt(order)) return std::strong_ordering::greater;
  return BreakTie(a, b);
}

size_t GroupHash(const Value& value) {
  switch (value.type()) {
    case Type::kInt:
      return absl::HashOf(value.as_int());
    case Type::kFloat:
      return HashFloat(value.as_float());
    case Type::kList:
    case Type::kPath: {
      size_t hash = value.as_list().size();
      for (const Value& item : value.as_list()) hash = absl::HashOf(hash, GroupHash(item));
      return hash;
    }
    case Type::kMap: {
      size_t hash = 0;
      for (const auto& [name, item] : value.as_map()) {
        hash = absl::HashOf(hash, name, GroupHash(item));
      }
      return hash;
    }
    case Type::kTime:
      return absl::HashOf(value.as_micros());
    case Type::kVertex:
      return absl::HashOf(value.as_vertex().id);
    case Type::kEdge: {
      const EdgeValue& edge = value.as_edge();
      return absl::HashOf(edge.src, edge.type, edge.dst, edge.id);
    }
    default:
      return absl::HashOf(value);
  }
}

}  // namespace graphsub
