graphsub_library(bench_baselines
  SOURCES baseline.cc inverted.cc query.cc tric.cc
  PUBLIC graphsub_bench_contender graphsub_pattern absl::flat_hash_map absl::flat_hash_set
         absl::inlined_vector absl::node_hash_map)
