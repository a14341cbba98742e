#pragma once

#include <filesystem>
#include <memory>

#include "absl/status/statusor.h"
#include "server/store/record_store.h"

namespace rocksdb {
class Env;
}

namespace graphsub::server {

// Opens the store in a data directory, or creates it. One that is damaged, in use or from a newer
// format is refused and left untouched. `env` replaces the real file system and must outlive it.
absl::StatusOr<std::unique_ptr<RecordStore>> OpenRocksStore(const std::filesystem::path& directory,
                                                            rocksdb::Env* env = nullptr);

}  // namespace graphsub::server
