graphsub_library(e2e SOURCES proxy.cc server_process.cc PUBLIC pthread)
graphsub_library(history SOURCES history.cc workload.cc PUBLIC graphsub_messages absl::strings)
graphsub_library(traffic
  SOURCES traffic.cc
  PUBLIC graphsub_history
  PRIVATE graphsub_proto GTest::gtest)

graphsub_test(e2e
  SOURCES crash_test.cc history_test.cc server_test.cc
  LIBRARIES graphsub_client graphsub_e2e graphsub_proto graphsub_traffic
  PROGRAMS graphsub-server)
