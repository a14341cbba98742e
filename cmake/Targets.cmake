# graphsub_library(NAME SOURCES ... [PUBLIC ...] [PRIVATE ...]) declares the static library
# graphsub_NAME. Headers are included by their path from the project's root.
function(graphsub_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  add_library(graphsub_${name} STATIC ${ARG_SOURCES})
  target_include_directories(graphsub_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_link_libraries(graphsub_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()
