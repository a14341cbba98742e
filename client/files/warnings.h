#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

namespace graphsub::client::files {

// What to tell the user about an input: each thing once, and not without end.
class Warnings {
 public:
  void Add(std::string text) {
    constexpr size_t kMost = 20;
    if (all_.size() < kMost && std::ranges::count(all_, text) == 0) all_.push_back(std::move(text));
  }

  const std::vector<std::string>& all() const { return all_; }

 private:
  std::vector<std::string> all_;
};

}  // namespace graphsub::client::files
