pkg_check_modules(RDKAFKA REQUIRED IMPORTED_TARGET GLOBAL rdkafka)

graphsub_library(cluster
  SOURCES follower.cc kafka_client.cc kafka_log.cc member.cc topic.cc
          topic_reader.cc
  PUBLIC graphsub_broker PkgConfig::RDKAFKA
  PRIVATE graphsub_client_base spdlog::spdlog)
