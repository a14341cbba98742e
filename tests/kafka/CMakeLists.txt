# Tests that use this broker carry the label `kafka`, which only `scripts/test kafka` runs.
pkg_check_modules(RDKAFKA REQUIRED IMPORTED_TARGET rdkafka)
graphsub_library(kafka_broker SOURCES kafka_broker.cc PRIVATE PkgConfig::RDKAFKA)
