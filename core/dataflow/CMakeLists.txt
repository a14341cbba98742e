graphsub_library(dataflow
  SOURCES dataflow.cc router.cc scheduler.cc stage.cc
  PUBLIC graphsub_operators)
