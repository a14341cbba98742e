#include "client/files/roles.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_replace.h"
#include "client/files/words.h"

namespace graphsub::client::files {
namespace {

constexpr std::array<RoleSpec, static_cast<size_t>(Role::kProperty)> kRoles = {{
    {Role::kSrc, "src",
     "source from srcid sourceid fromid startid fromnode fromnodeid sourcenode node1 subject "
     "sender id.origh",
     &ReadOptions::src_column, true},
    {Role::kDst, "dst",
     "target to dest destination dstid targetid toid endid destinationid tonode tonodeid "
     "targetnode node2 object recipient receiver id.resph",
     &ReadOptions::dst_column, true},
    {Role::kVertex, "vertex", "node nodeid vertexid", &ReadOptions::vertex_column, false},
    {Role::kType, "type", "edgetype reltype relation relationship relationshiptype predicate",
     &ReadOptions::type_column, true},
    {Role::kId, "id", "edgeid", &ReadOptions::id_column, true},
    {Role::kTime, "time", "timestamp ts datetime eventtime", &ReadOptions::time_column, true},
    {Role::kSrcLabel, "src_label", "sourcelabel fromlabel", nullptr, true},
    {Role::kDstLabel, "dst_label", "targetlabel tolabel", nullptr, true},
    {Role::kLabels, "labels", "", &ReadOptions::labels_column, false},
    {Role::kOp, "op", "", nullptr, false},
    {Role::kTick, "tick", "", nullptr, false},
    {Role::kProperties, "properties", "", nullptr, false},
    {Role::kTransaction, "transaction", "", &ReadOptions::transaction_column, false},
}};

constexpr std::array<std::pair<std::string_view, Role>, 6> kNeo4jRoles = {{
    {"startid", Role::kSrc},
    {"endid", Role::kDst},
    {"id", Role::kVertex},
    {"type", Role::kType},
    {"label", Role::kLabels},
    {"ignore", Role::kIgnored},
}};

}  // namespace

std::span<const RoleSpec> RoleSpecs() { return kRoles; }

std::string_view ChosenColumn(const RoleSpec& spec, const ReadOptions& options) {
  return spec.column == nullptr ? std::string_view() : options.*spec.column;
}

std::string FlagOf(const RoleSpec& spec) { return "--" + std::string(spec.name) + "-column"; }

Column Column::FromHeader(std::string_view cell) {
  cell = Trim(cell);
  Column column = {.header = std::string(cell), .name = std::string(cell)};
  // Keyboards for Chinese and Japanese type the wide forms.
  const std::string narrow =
      absl::StrReplaceAll(column.header, {{"\uff08", "("}, {"\uff09", ")"}, {"\uff1a", ":"}});
  cell = narrow;
  const std::string_view bare = cell.substr(0, cell.find_first_of("({"));
  const size_t colon = bare.rfind(':');
  if (colon == std::string_view::npos) return column;

  const std::string_view suffix = Trim(bare.substr(colon + 1));
  for (const auto& [name, role] : kNeo4jRoles) {
    if (Folded(suffix) == name) column.role = role;
  }
  const std::optional<ColumnType> type = ColumnType::OfNeo4j(suffix);
  if (!type && column.role == Role::kProperty) return column;
  column.name = Trim(bare.substr(0, colon));
  column.type = *(type ? type : ColumnType::Named("string"));
  if (std::string_view rest = cell.substr(bare.size()); TakePrefix(rest, "(")) {
    column.id_space = Trim(rest.substr(0, rest.find(')')));
  }
  return column;
}

bool NamesRoles(std::span<const std::string> cells, const ReadOptions& options) {
  const auto has = [&](Role role, bool by_synonym) {
    const RoleSpec& spec = kRoles[static_cast<size_t>(role)];
    const std::string chosen = Folded(ChosenColumn(spec, options));
    return std::ranges::any_of(cells, [&](const std::string& cell) {
      const Column column = Column::FromHeader(cell);
      const std::string name = Folded(column.name);
      return column.role == role || name == spec.name ||
             (by_synonym && IsOneOf(name, spec.synonyms)) ||
             (name == chosen && !std::ranges::all_of(chosen, IsDigit));
    });
  };
  const bool apoc =
      std::ranges::count(cells, "_start") > 0 && std::ranges::count(cells, "_end") > 0;
  return apoc || (has(Role::kSrc, true) && has(Role::kDst, true)) || has(Role::kVertex, false) ||
         has(Role::kTick, false) || (has(Role::kId, false) && has(Role::kLabels, false));
}

}  // namespace graphsub::client::files
