# Targets that link graphsub_version may include "graphsub/version.h".
configure_file(${CMAKE_CURRENT_LIST_DIR}/version.h.in generated/graphsub/version.h @ONLY)
add_library(graphsub_version INTERFACE)
target_include_directories(graphsub_version
  INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/generated>)
