# For the code that every update runs through, which is many small calls. GCC would stop inlining
# early in a folder that is compiled in one piece.
if(NOT GRAPHSUB_SANITIZE)
  set(GRAPHSUB_HOT_PATH_OPTIONS $<$<CONFIG:Release>:-O3>
      $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:--param=inline-unit-growth=200>)
endif()

# Each folder depends only on those above it.
add_subdirectory(value)
add_subdirectory(pattern)
add_subdirectory(graph)
add_subdirectory(expression)
add_subdirectory(result)
add_subdirectory(plan)
add_subdirectory(trie)
add_subdirectory(live)
add_subdirectory(operators)
add_subdirectory(planner)
add_subdirectory(dataflow)

graphsub_library(engine
  SOURCES engine.cc explain.cc pattern.cc subscription_table.cc warnings.cc
  PUBLIC graphsub_value
  PRIVATE graphsub_dataflow graphsub_planner)
target_compile_options(graphsub_engine PRIVATE ${GRAPHSUB_HOT_PATH_OPTIONS})
