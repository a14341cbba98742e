graphsub_library(store
  SOURCES edge_demand.cc exporter.cc merge.cc store.cc window_set.cc
  PUBLIC graphsub_trie)
target_compile_options(graphsub_store PRIVATE ${GRAPHSUB_HOT_PATH_OPTIONS})
