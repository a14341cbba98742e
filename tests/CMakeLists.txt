find_package(GTest CONFIG REQUIRED)

# Test code runs once, so compiling it quickly matters more than running it quickly.
add_compile_options(-O0)

# Builds what `ctest --label-regex tsan` runs.
add_custom_target(tsan_tests)

# graphsub_test(NAME SOURCES ... [LIBRARIES ...] [PROGRAMS ...] [LABELS ...])
#
# Declares the GoogleTest program NAME_test. It runs in the project's root, and lies in the same
# folder as the PROGRAMS (targets) that it starts. Tests labelled `tsan` also run under
# ThreadSanitizer, so they must not use gRPC or RocksDB.
function(graphsub_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES;PROGRAMS;LABELS" ${ARGN})
  set(target ${name}_test)
  add_executable(${target} ${ARG_SOURCES})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${target} PRIVATE ${ARG_LIBRARIES} GTest::gmock_main)
  if(ARG_PROGRAMS)
    add_dependencies(${target} ${ARG_PROGRAMS})
  endif()
  if(tsan IN_LIST ARG_LABELS)
    add_dependencies(tsan_tests ${target})
  endif()
  add_test(NAME ${name} COMMAND ${target} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES LABELS "${ARG_LABELS}" TIMEOUT 900)
endfunction()

add_subdirectory(client)
add_subdirectory(files)
add_subdirectory(support)
add_subdirectory(core)
add_subdirectory(language)
add_subdirectory(e2e)
add_subdirectory(server)
add_subdirectory(bench)
add_subdirectory(kafka)
add_subdirectory(fuzz)
