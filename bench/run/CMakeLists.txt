graphsub_library(bench_run
  SOURCES matchers.cc run.cc workload.cc
  PUBLIC graphsub_bench_matcher
  PRIVATE graphsub_bench_baselines graphsub_client_files graphsub_engine
          absl::str_format)
