find_package(RocksDB CONFIG REQUIRED)

graphsub_library(broker_harness SOURCES harness.cc PUBLIC graphsub_broker)

graphsub_test(broker
  SOURCES access_test.cc broker_test.cc durable_test.cc limits_test.cc long_work_test.cc
          publish_test.cc rules_test.cc tsan_suppressions.cc
  LIBRARIES graphsub_access graphsub_broker_harness graphsub_history
  LABELS tsan)

graphsub_test(store
  SOURCES store_test.cc
  LIBRARIES graphsub_broker_harness graphsub_history graphsub_disk RocksDB::rocksdb-shared)
