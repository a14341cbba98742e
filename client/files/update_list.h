#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "client/cpp/data/update.h"

namespace graphsub::client {

// A list of updates that keeps the memory of removed ones for the next.
class UpdateList {
 public:
  // An empty put of an edge. The reference lasts until the next call.
  Update& Add() {
    if (size_ == updates_.size()) updates_.emplace_back();
    updates_[size_].Clear();
    return updates_[size_++];
  }
  void Truncate(size_t size) { size_ = size; }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  std::span<Update> all() { return {updates_.data(), size_}; }

 private:
  std::vector<Update> updates_;
  size_t size_ = 0;
};

}  // namespace graphsub::client
