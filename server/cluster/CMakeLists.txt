pkg_check_modules(RDKAFKA REQUIRED IMPORTED_TARGET rdkafka)

graphsub_library(cluster
  SOURCES follower.cc kafka_client.cc kafka_log.cc kafka_log_threads.cc member.cc topic.cc
  PUBLIC graphsub_broker
  PRIVATE PkgConfig::RDKAFKA spdlog::spdlog)
