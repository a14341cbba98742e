graphsub_library(trie
  SOURCES cover.cc instance.cc join.cc root_index.cc seed_table.cc trie.cc window.cc
  PUBLIC graphsub_plan)
