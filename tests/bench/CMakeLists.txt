graphsub_test(bench
  SOURCES baselines_test.cc run_test.cc
  LIBRARIES graphsub_bench_baselines graphsub_bench_generate graphsub_bench_run graphsub_reference
  PROGRAMS graphsub-bench graphsub-latency)
