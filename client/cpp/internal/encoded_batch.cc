#include "client/cpp/internal/encoded_batch.h"

#include "client/cpp/internal/wire.h"

namespace graphsub::client::internal {

void EncodedBatch::Add(const v1::Update& update, uint64_t tag) {
  const size_t start = bytes_.size();
  const size_t size = update.ByteSizeLong();
  AppendFieldStart(v1::Batch::kUpdatesFieldNumber, size, bytes_);
  bytes_.resize(bytes_.size() + size);
  update.SerializeWithCachedSizesToArray(reinterpret_cast<uint8_t*>(&bytes_[bytes_.size() - size]));
  items_.push_back({.size = bytes_.size() - start, .tag = tag});
}

void EncodedBatch::Remove(size_t index) {
  bytes_.erase(Offset(index), items_[index].size);
  items_.erase(items_.begin() + static_cast<ptrdiff_t>(index));
}

EncodedBatch EncodedBatch::SplitOff(size_t index) {
  EncodedBatch rest;
  const size_t offset = Offset(index);
  rest.bytes_ = bytes_.substr(offset);
  rest.items_.assign(items_.begin() + static_cast<ptrdiff_t>(index), items_.end());
  bytes_.resize(offset);
  items_.resize(index);
  return rest;
}

std::string EncodedBatch::Request(const v1::Batch& header) const {
  std::string request;
  AppendFieldStart(v1::PublishStreamRequest::kBatchFieldNumber,
                   bytes_.size() + header.ByteSizeLong(), request);
  header.AppendToString(&request);
  request += bytes_;
  return request;
}

size_t EncodedBatch::Offset(size_t index) const {
  size_t offset = 0;
  for (size_t i = 0; i < index; ++i) offset += items_[i].size;
  return offset;
}

}  // namespace graphsub::client::internal
