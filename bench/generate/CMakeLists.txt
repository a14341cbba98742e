graphsub_library(bench_generate
  SOURCES bank_stream.cc final_graph.cc pattern_text.cc sketches.cc social_stream.cc
  PUBLIC graphsub_value
  PRIVATE graphsub_client_data absl::flat_hash_map absl::flat_hash_set)
