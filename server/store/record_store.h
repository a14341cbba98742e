#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace graphsub::server {

// The keys from `begin` up to, but without, `end`.
struct KeyRange {
  std::string begin;
  std::string end;
};

// Changes to make together, in order.
class WriteSet {
 public:
  enum class Kind : uint8_t { kPut, kDelete, kDeleteRange };
  struct Write {
    Kind kind;
    std::string key;
    std::string value;  // For a range, its end.
  };

  void Put(std::string key, std::string value) {
    Add({Kind::kPut, std::move(key), std::move(value)});
  }
  void Delete(std::string key) { Add({Kind::kDelete, std::move(key), {}}); }
  void DeleteRange(KeyRange range) {
    Add({Kind::kDeleteRange, std::move(range.begin), std::move(range.end)});
  }
  // Moves the writes of `later` to the end.
  void Take(WriteSet& later) {
    for (Write& write : std::exchange(later, {}).writes_) Add(std::move(write));
  }

  const std::vector<Write>& writes() const { return writes_; }
  bool empty() const { return writes_.empty(); }
  size_t bytes() const { return bytes_; }

 private:
  void Add(Write write) {
    bytes_ += write.key.size() + write.value.size();
    writes_.push_back(std::move(write));
  }

  std::vector<Write> writes_;
  size_t bytes_ = 0;
};

// The files of a store as they were at one moment. It does not depend on the store any more.
class StoreCopy {
 public:
  virtual ~StoreCopy() = default;

  virtual uint64_t total_bytes() const = 0;
  // Sets the next piece and the name of its file. False after the last.
  virtual absl::StatusOr<bool> Read(std::string& file, std::string& data) = 0;
};

// An ordered map of bytes. One thread at a time writes or copies; any may scan.
class RecordStore {
 public:
  // Returns false to stop. The views last only for the call.
  using Visitor = absl::FunctionRef<bool(std::string_view key, std::string_view value)>;

  virtual ~RecordStore() = default;

  // Whether what is written outlasts the process.
  virtual bool persistent() const = 0;
  // Whether this is the first start from a backup.
  virtual bool restored() const = 0;
  virtual uint64_t disk_bytes() const = 0;

  // Visits a consistent view in order. It holds no write that is not yet synced.
  virtual absl::Status Scan(const KeyRange& range, Visitor visit) const = 0;

  // Called once, before the first write, when the contents are known to be sound. Until then the
  // store changes nothing that it found on disk.
  virtual absl::Status StartWriting() = 0;
  // Atomic, and synced when it returns. After a failure, every later write fails too.
  virtual absl::Status Write(const WriteSet& writes) = 0;

  virtual absl::StatusOr<std::unique_ptr<StoreCopy>> Copy() = 0;
};

}  // namespace graphsub::server
