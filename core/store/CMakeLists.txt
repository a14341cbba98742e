graphsub_library(store
  SOURCES edge_demand.cc exporter.cc limits.cc matcher_set.cc merge.cc names.cc store.cc
  PUBLIC graphsub_trie)
target_compile_options(graphsub_store PRIVATE ${GRAPHSUB_HOT_PATH_OPTIONS})
