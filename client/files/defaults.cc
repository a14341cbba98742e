#include "client/files/defaults.h"

#include <optional>

#include "absl/strings/str_cat.h"
#include "client/cpp/data/json.h"

namespace graphsub::client::files {
namespace {

void AddPrefix(const std::optional<std::string>& prefix, std::string& id) {
  if (prefix && !id.empty()) id.insert(0, *prefix);
}

void FillIfEmpty(std::string& field, const std::string& fixed) {
  if (field.empty() && !fixed.empty()) field = fixed;
}

}  // namespace

absl::Status Defaults::Complete(Update& update) {
  using Kind = Update::Kind;
  AddPrefix(options_.src_prefix, update.src);
  AddPrefix(options_.dst_prefix, update.dst);
  AddPrefix(options_.vertex_prefix, update.vertex);
  if (update.kind == Kind::kPutVertex && !update.labels && !options_.labels.empty()) {
    update.labels = options_.labels;
  }
  const bool edge = update.kind == Kind::kPutEdge || update.kind == Kind::kDeleteEdge;
  if (edge) FillIfEmpty(update.type, options_.type);
  update.if_newer = update.kind == Kind::kPutEdge && (update.if_newer || options_.newest_wins);
  if (update.kind == Kind::kPutEdge) {
    FillIfEmpty(update.src_label, options_.src_label);
    FillIfEmpty(update.dst_label, options_.dst_label);
    if (options_.row_ids && update.id.empty()) update.id = NextRowId(update);
    if (options_.time_now && !update.time) update.time = Now();
  }
  absl::Status status = Validate(update);
  if (status.ok() || !edge || !update.type.empty() || update.src.empty()) return status;
  return absl::InvalidArgumentError(absl::StrCat(status.message(), "; see --type"));
}

// The row's number and an FNV-1a hash of the edges so far. So the same file gives the same ids
// again, under any name, and another file gives others.
std::string Defaults::NextRowId(const Update& update) {
  if (!place_.empty()) return absl::StrCat(place_, "-", ++rows_);
  const int64_t time = update.time ? update.time->time_since_epoch().count() : 0;
  std::string row = absl::StrCat(update.src, "\n", update.type, "\n", update.dst, "\n", time);
  for (const Property& property : update.properties) AppendJson(property.value, row += '\n');
  for (const char byte : row) {
    fingerprint_ = (fingerprint_ ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  }
  return absl::StrCat(++rows_, "-", absl::Hex(fingerprint_ >> 24U, absl::kZeroPad10));
}

}  // namespace graphsub::client::files
