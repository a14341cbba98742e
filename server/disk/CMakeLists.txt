find_package(RocksDB CONFIG REQUIRED)

graphsub_library(disk
  SOURCES data_directory.cc file_copy.cc rocks_store.cc
  PUBLIC graphsub_records
  PRIVATE RocksDB::rocksdb-shared absl::str_format)
