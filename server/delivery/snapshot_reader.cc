#include "server/delivery/snapshot_reader.h"

#include "server/delivery/events.h"

namespace graphsub::server {

bool SnapshotReader::Read(std::string& out) {
  while (next_ < rows_.size() && out.size() < kBlockBytes) {
    Append(rows_.row(next_), out);
    if (++copies_sent_ < rows_.copies(next_)) continue;
    copies_sent_ = 0;
    ++next_;
  }
  return next_ < rows_.size();
}

uint64_t SnapshotReader::EstimateBytes() const {
  constexpr size_t kSamples = 64;
  const size_t stride = rows_.size() / kSamples + 1;
  uint64_t bytes = 0;
  std::string encoded;
  for (size_t i = 0; i < rows_.size(); i += stride) {
    encoded.clear();
    Append(rows_.row(i), encoded);
    bytes += encoded.size() * rows_.copies(i) * stride;
  }
  return bytes;
}

void SnapshotReader::Append(Row row, std::string& out) const {
  if (index_) {
    const size_t start = BeginEvent(*index_, out);
    AppendSnapshotFields(sequence_, row, out);
    wire::EndMessage(start, out);
    return;
  }
  const size_t start = wire::BeginMessage(v1::QueryResponse::kRowsFieldNumber, out);
  wire::AppendValues(v1::Row::kValuesFieldNumber, row, out);
  wire::EndMessage(start, out);
}

}  // namespace graphsub::server
