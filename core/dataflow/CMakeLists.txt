graphsub_library(dataflow
  SOURCES dataflow.cc loader.cc scheduler.cc stage.cc
  PUBLIC graphsub_operators)
