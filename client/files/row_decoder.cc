#include "client/files/row_decoder.h"

#include <algorithm>
#include <string>

#include "client/base/text.h"
#include "client/files/fields.h"
#include "client/files/paths.h"
#include "client/files/words.h"

namespace graphsub::client::files {
namespace {

absl::Status InColumn(const Column& column, const std::string& reason) {
  return absl::InvalidArgumentError("column " + Quoted(column.header) + ": " + reason);
}

// Cheaper than assignment, for a string that is known to be empty.
void Fill(std::string& field, std::string_view cell) {
  if (!cell.empty()) field.append(cell);
}

}  // namespace

RowDecoder::RowDecoder(Columns& columns, ValueSyntax& syntax)
    : columns_(columns.all()), syntax_(syntax) {
  for (const RoleSpec& spec : RoleSpecs()) {
    indexes_[static_cast<size_t>(spec.role)] = columns.IndexOf(spec.role).value_or(kAbsent);
  }
  for (size_t i = 0; i < columns_.size(); ++i) {
    const Column& column = columns_[i];
    if (column.role == Role::kProperty) edge_properties_.push_back(i);
    // Neo4j keeps a named id, such as `email:ID`, as a property too.
    const bool named_id = column.role == Role::kVertex && column.name != column.header;
    if ((column.role == Role::kProperty || column.role == Role::kType ||
         column.role == Role::kTime || named_id) &&
        !column.name.empty() && column.name != "id") {
      vertex_properties_.push_back(i);
    }
  }
}

absl::Status RowDecoder::Decode(std::span<const std::string_view> cells, Update& update) {
  cells_ = cells;
  bool deleted = false;
  if (const std::string_view op = Cell(Role::kOp); !op.empty()) {
    deleted = Folded(op) == "delete";
    update.if_newer = Folded(op) == "putifnewer";
    if (!deleted && !update.if_newer && Folded(op) != "put") return UnknownOp(op);
  }
  if (!Cell(Role::kTick).empty()) {
    return deleted ? absl::InvalidArgumentError("a tick cannot be deleted") : DecodeTick(update);
  }
  const bool vertex =
      !Cell(Role::kVertex).empty() || indexes_[static_cast<size_t>(Role::kSrc)] == kAbsent;
  return vertex ? DecodeVertex(deleted, update) : DecodeEdge(deleted, update);
}

absl::StatusOr<Value> RowDecoder::DecodeRecord(std::span<const std::string_view> cells) {
  cells_ = cells;
  Map record;
  if (absl::Status status = ReadProperties(edge_properties_, record.entries); !status.ok()) {
    return status;
  }
  return Value(std::move(record));
}

absl::Status RowDecoder::DecodeEdge(bool deleted, Update& update) {
  Fill(update.src, Cell(Role::kSrc));
  Fill(update.type, Cell(Role::kType));
  Fill(update.dst, Cell(Role::kDst));
  Fill(update.id, Cell(Role::kId));
  if (deleted) {
    update.kind = Update::Kind::kDeleteEdge;
    return absl::OkStatus();
  }
  if (!Cell(Role::kLabels).empty()) {
    return absl::InvalidArgumentError(
        R"(an edge has no "labels", but "src_label" and "dst_label")");
  }
  Fill(update.src_label, Cell(Role::kSrcLabel));
  Fill(update.dst_label, Cell(Role::kDstLabel));
  if (!Cell(Role::kTime).empty()) {
    if (absl::Status status = ReadTime(Role::kTime, update); !status.ok()) return status;
  }
  return ReadProperties(edge_properties_, update.properties);
}

absl::Status RowDecoder::DecodeVertex(bool deleted, Update& update) {
  for (const Role role : {Role::kSrc, Role::kDst, Role::kId, Role::kSrcLabel, Role::kDstLabel}) {
    if (Cell(role).empty()) continue;
    return InColumn(columns_[indexes_[static_cast<size_t>(role)]],
                    "must be empty in the row of a vertex");
  }
  update.kind = deleted ? Update::Kind::kDeleteVertex : Update::Kind::kPutVertex;
  Fill(update.vertex, Cell(Role::kVertex));
  if (deleted) return absl::OkStatus();
  if (const std::string_view labels = Cell(Role::kLabels); !labels.empty()) {
    if (absl::Status status = SplitLabels(labels, syntax_, update); !status.ok()) return status;
  }
  return ReadProperties(vertex_properties_, update.properties);
}

absl::Status RowDecoder::DecodeTick(Update& update) {
  for (size_t i = 0; i < columns_.size(); ++i) {
    const Role role = columns_[i].role;
    if (!cells_[i].empty() && role != Role::kTick && role != Role::kOp && role != Role::kIgnored &&
        role != Role::kTransaction) {
      return InColumn(columns_[i], "must be empty in the row of a tick");
    }
  }
  update.kind = Update::Kind::kTick;
  return ReadTime(Role::kTick, update);
}

absl::Status RowDecoder::ReadTime(Role role, Update& update) {
  const absl::StatusOr<Time> time = syntax_.times.Parse(Cell(role));
  if (!time.ok()) {
    return InColumn(columns_[indexes_[static_cast<size_t>(role)]],
                    std::string(time.status().message()));
  }
  update.time = *time;
  return absl::OkStatus();
}

absl::Status RowDecoder::ReadProperties(const std::vector<size_t>& indexes,
                                        Properties& properties) {
  for (const size_t i : indexes) {
    if (cells_[i].empty()) continue;
    Property& property = properties.emplace_back();
    Fill(property.name, columns_[i].name);
    if (absl::Status status = columns_[i].type.Read(cells_[i], syntax_, property.value);
        !status.ok()) {
      return InColumn(columns_[i], Quoted(cells_[i]) + " " + std::string(status.message()));
    }
  }
  const std::string_view object = Cell(Role::kProperties);
  if (object.empty()) return absl::OkStatus();
  const absl::StatusOr<Value> parsed = syntax_.json.Parse(object);
  return parsed.ok() ? AddProperties(*parsed, properties) : parsed.status();
}

}  // namespace graphsub::client::files
