graphsub_library(live
  SOURCES edge_demand.cc exporter.cc limits.cc live_graph.cc matcher_set.cc merge.cc names.cc
  PUBLIC graphsub_trie)
target_compile_options(graphsub_live PRIVATE ${GRAPHSUB_HOT_PATH_OPTIONS})
