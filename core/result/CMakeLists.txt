graphsub_library(result
  SOURCES result_log.cc row_order.cc timed_result.cc
  PUBLIC graphsub_expression)
