#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "core/graph/ids.h"
#include "core/graph/memory.h"
#include "core/value/value.h"

namespace graphsub::core {

// Earlier than any time that an edge or the clock can have.
inline constexpr Micros kBeforeTime = std::numeric_limits<Micros>::min();

struct EdgeDetail {
  Value id;    // A string, or null.
  Value time;  // A time, or null.
  Properties properties;

  friend bool operator==(const EdgeDetail&, const EdgeDetail&) = default;
};

// Numbers edge types, and holds what edges have beyond their ends. A detail never changes: a
// changed edge gets a new one. References last until the next change. Not thread-safe.
class EdgeTable {
 public:
  EdgeTable();

  // Types are never forgotten.
  TypeId InternType(std::string_view name);
  std::optional<TypeId> FindType(std::string_view name) const {
    if (name.empty()) return std::nullopt;
    const size_t mix = (name.size() * 11) + (static_cast<uint8_t>(name[name.size() / 2]) * 5) +
                       static_cast<uint8_t>(name.back());
    TypeId& recent = recent_types_[mix % recent_types_.size()];
    if (recent == kAnyType || type_names_[recent].as_string() != name) recent = LookUpType(name);
    return recent == kAnyType ? std::nullopt : std::optional(recent);
  }
  const Value& type_name(TypeId type) const { return type_names_[type]; }

  // Returns `ends` with the number of its detail, which is kNoDetail if that is empty.
  Edge AddDetail(Edge ends, EdgeDetail detail);
  void RemoveDetail(DetailId detail);
  const EdgeDetail& detail(DetailId detail) const { return records_[detail].detail; }
  bool IsAfter(const Edge& edge, Micros horizon) const {
    const Value& time = detail(edge.detail).time;
    return time.is_null() || time.as_micros() > horizon;
  }

  // Edges are kept in order of time only while somebody needs that.
  void AcquireTimeOrder();
  void ReleaseTimeOrder();
  // Appends the edges with after < time <= until, oldest first.
  void CollectByTime(Micros after, Micros until, std::vector<Edge>& edges) const;

  size_t reusable_bytes() const { return records_.reusable_bytes(); }

 private:
  struct Record {
    Edge edge;
    EdgeDetail detail;
  };

  TypeId LookUpType(std::string_view name) const;

  std::vector<Value> type_names_;
  absl::flat_hash_map<std::string, TypeId> types_;
  // Every update names one of a few types, which a few of its letters tell apart.
  mutable std::array<TypeId, 256> recent_types_{};
  Slab<Record> records_;
  int time_order_users_ = 0;
  absl::btree_set<std::pair<Micros, DetailId>> by_time_;
};

}  // namespace graphsub::core
