graphsub_library(expression
  SOURCES evaluator.cc expr.cc loops.cc reader_index.cc rows.cc
  PUBLIC graphsub_graph absl::inlined_vector)
