graphsub_library(backtest
  SOURCES backtest.cc engine_values.cc
  PUBLIC graphsub_client graphsub_engine
  PRIVATE graphsub_client_base absl::strings)
