graphsub_library(expression
  SOURCES evaluator.cc expr.cc rows.cc
  PUBLIC graphsub_graph absl::inlined_vector)
