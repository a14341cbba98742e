graphsub_library(graph
  SOURCES adjacency.cc edge_table.cc id_map.cc list_table.cc memory.cc term_index.cc
          vertex_table.cc
  PUBLIC graphsub_value absl::btree absl::flat_hash_map absl::flat_hash_set)
target_compile_options(graphsub_graph PRIVATE ${GRAPHSUB_HOT_PATH_OPTIONS})
