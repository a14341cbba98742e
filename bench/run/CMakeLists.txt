graphsub_library(bench_run
  SOURCES matchers.cc run.cc workload.cc ${PROJECT_SOURCE_DIR}/client/cli/pattern_file.cc
  PUBLIC graphsub_bench_matcher
  PRIVATE graphsub_bench_baselines graphsub_client_files graphsub_engine absl::str_format)
