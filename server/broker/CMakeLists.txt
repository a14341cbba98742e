graphsub_library(broker
  SOURCES admission.cc broker.cc committer.cc pipeline.cc subscribing.cc
  PUBLIC graphsub_state Threads::Threads
  PRIVATE graphsub_version spdlog::spdlog)
