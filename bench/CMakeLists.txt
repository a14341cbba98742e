find_package(CLI11 CONFIG REQUIRED)

add_subdirectory(contender)
add_subdirectory(baselines)
add_subdirectory(generate)
add_subdirectory(latency)
add_subdirectory(run)

add_executable(graphsub-bench main.cc)
target_link_libraries(graphsub-bench PRIVATE
  graphsub_bench_generate graphsub_bench_run graphsub_version CLI11::CLI11)
# Flags are parsed once, and CLI11 is slow to optimize.
set_source_files_properties(main.cc PROPERTIES COMPILE_OPTIONS -O1)
