graphsub_library(broker
  SOURCES admission.cc broker.cc committer.cc pipeline.cc
  PUBLIC graphsub_state Threads::Threads
  PRIVATE graphsub_version spdlog::spdlog)
