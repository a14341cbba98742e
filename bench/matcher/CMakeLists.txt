graphsub_library(bench_matcher
  SOURCES budget.cc
  PUBLIC graphsub_value)
