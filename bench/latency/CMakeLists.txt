add_executable(graphsub-latency main.cc)
target_link_libraries(graphsub-latency PRIVATE
  graphsub_proto absl::statusor absl::str_format absl::strings)
