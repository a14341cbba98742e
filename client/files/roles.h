#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "client/files/column_type.h"
#include "client/files/options.h"

namespace graphsub::client::files {

// What a column means. One column at most has each role before kProperty.
enum class Role : uint8_t {
  kSrc,
  kDst,
  kVertex,
  kType,
  kId,
  kTime,
  kSrcLabel,
  kDstLabel,
  kLabels,
  kOp,
  kTick,
  kProperties,
  kTransaction,
  kProperty,
  kIgnored,
};

struct RoleSpec {
  Role role;
  std::string_view name;
  std::string_view synonyms;          // Folded, and separated by spaces.
  std::string ReadOptions::* column;  // The option that names its column, or null.
  bool only_edges;
};

// In the order of Role, up to kProperty.
std::span<const RoleSpec> RoleSpecs();

// The column that `options` name for a role; empty if they name none.
std::string_view ChosenColumn(const RoleSpec& spec, const ReadOptions& options);

// Such as `--src-column`.
std::string FlagOf(const RoleSpec& spec);

// Whether a column of the role's name has the role without a flag.
inline bool GoesByName(Role role) { return role != Role::kTransaction; }

// One column of a table.
struct Column {
  // Understands Neo4j's `name:int` and `:START_ID(Space)`. Other roles are left to Columns.
  static Column FromHeader(std::string_view cell);

  std::string header;  // As written.
  std::string name;    // As a property.
  Role role = Role::kProperty;
  std::string id_space;
  ColumnType type;
};

// Whether a row of `cells` is surely a header, since it names columns that updates need.
bool NamesRoles(std::span<const std::string> cells, const ReadOptions& options);

}  // namespace graphsub::client::files
