find_package(ZLIB REQUIRED)

graphsub_library(server_base
  SOURCES options.cc shard.cc
  PUBLIC graphsub_engine prometheus-cpp::core
  PRIVATE graphsub_codec ZLIB::ZLIB)
