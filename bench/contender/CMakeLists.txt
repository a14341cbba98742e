graphsub_library(bench_contender
  SOURCES budget.cc
  PUBLIC graphsub_value)
