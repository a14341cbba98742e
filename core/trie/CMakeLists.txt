graphsub_library(trie
  SOURCES cover.cc instance.cc intersection.cc join.cc join_order.cc join_scan.cc
          match_buffer.cc root_index.cc seed_table.cc trie.cc window.cc
  PUBLIC graphsub_plan)
target_compile_options(graphsub_trie PRIVATE ${GRAPHSUB_HOT_PATH_OPTIONS})
