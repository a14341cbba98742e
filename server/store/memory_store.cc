#include "server/store/memory_store.h"

namespace graphsub::server {

absl::Status MemoryStore::Scan(const KeyRange& range, Visitor visit) const {
  const MutexLock lock(mutex_);
  auto record = records_.lower_bound(range.begin);
  while (record != records_.end() && record->first < range.end &&
         visit(record->first, record->second)) {
    ++record;
  }
  return absl::OkStatus();
}

absl::Status MemoryStore::Write(const WriteSet& writes) {
  const MutexLock lock(mutex_);
  for (const WriteSet::Write& write : writes.writes()) {
    switch (write.kind) {
      case WriteSet::Kind::kPut:
        records_[write.key] = write.value;
        break;
      case WriteSet::Kind::kDelete:
        records_.erase(write.key);
        break;
      case WriteSet::Kind::kDeleteRange:
        records_.erase(records_.lower_bound(write.key), records_.lower_bound(write.value));
        break;
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<StoreCopy>> MemoryStore::Copy() {
  return absl::FailedPreconditionError("an in-memory server has no data directory to back up");
}

}  // namespace graphsub::server
