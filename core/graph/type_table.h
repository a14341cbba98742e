#pragma once

// Edge types by number. A type keeps its number while an edge has it or a pattern names it, and is
// forgotten afterwards, so that a stream of ever new types takes no more room than its live ones.

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/graph/ids.h"
#include "core/graph/memory.h"
#include "core/value/value.h"

namespace graphsub::core {

// Not thread-safe.
class TypeTable {
 public:
  TypeTable();

  std::optional<TypeId> Find(std::string_view name) const {
    if (name.empty()) return std::nullopt;
    const size_t mix = (name.size() * 11) + (static_cast<uint8_t>(name[name.size() / 2]) * 5) +
                       static_cast<uint8_t>(name.back());
    TypeId& recent = recent_[mix % recent_.size()];
    if (recent == kAnyType || records_[recent].name.as_string() != name) recent = LookUp(name);
    return recent == kAnyType ? std::nullopt : std::optional(recent);
  }
  // A new type must be held before the next Recycle, or it is never forgotten.
  TypeId Intern(std::string_view name);
  // Null for a number that is not in use.
  const Value& name(TypeId type) const { return records_[type].name; }

  void Hold(TypeId type) { ++records_[type].holds; }
  void Release(TypeId type);
  // Frees the numbers that nothing holds. No number found earlier may be used afterwards, unless
  // it is held.
  void Recycle() {
    if (!released_.empty()) RecycleReleased();
  }

  // Changes when a number is freed.
  uint32_t generation() const { return generation_; }
  size_t size() const { return numbers_.size(); }
  // One past the greatest number in use.
  TypeId limit() const { return records_.limit(); }

 private:
  struct Record {
    Value name;
    uint64_t holds : 63 = 0;
    bool released : 1 = false;  // Whether it stands in `released_`.
  };

  TypeId LookUp(std::string_view name) const;
  void RecycleReleased();

  Slab<Record> records_;
  absl::flat_hash_map<std::string, TypeId> numbers_;
  // Every update names one of a few types, which a few of its letters tell apart.
  mutable std::array<TypeId, 256> recent_{};
  std::vector<TypeId> released_;
  uint32_t generation_ = 0;
};

// Keeps a type's number for as long as it lives. The table must outlive it.
class TypeHold {
 public:
  TypeHold(TypeTable& table, std::string_view name) : table_(&table), type_(table.Intern(name)) {
    table.Hold(type_);
  }
  TypeHold(TypeHold&& other) noexcept
      : table_(std::exchange(other.table_, nullptr)), type_(other.type_) {}
  TypeHold& operator=(TypeHold&&) = delete;
  ~TypeHold() {
    if (table_ != nullptr) table_->Release(type_);
  }

  TypeId type() const { return type_; }

 private:
  TypeTable* table_;
  TypeId type_;
};

}  // namespace graphsub::core
