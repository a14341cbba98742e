find_package(CURL REQUIRED)
find_package(OpenSSL REQUIRED)
pkg_check_modules(CONNECTOR_KAFKA REQUIRED IMPORTED_TARGET rdkafka)

graphsub_library(connectors
  SOURCES kafka.cc kafka_reader.cc kafka_sink.cc kafka_source.cc offsets.cc sink.cc webhook_sink.cc
  PUBLIC graphsub_client
  PRIVATE graphsub_client_base graphsub_version absl::strings CURL::libcurl OpenSSL::Crypto
          PkgConfig::CONNECTOR_KAFKA)
