graphsub_library(dataflow
  SOURCES dataflow.cc scheduler.cc stage.cc
  PUBLIC graphsub_operators)
