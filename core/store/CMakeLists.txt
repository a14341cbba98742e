graphsub_library(store
  SOURCES edge_demand.cc exporter.cc merge.cc store.cc window_set.cc
  PUBLIC graphsub_trie)
