graphsub_library(operators
  SOURCES aggregate.cc correlate.cc gate.cc map.cc match.cc operator.cc shortest.cc
  PUBLIC graphsub_store)
