cmake_minimum_required(VERSION 3.25)
project(graphsub VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "A publish/subscribe server for graph patterns")

include(cmake/Toolchain.cmake)
include(cmake/Sanitizers.cmake)
include(cmake/Targets.cmake)
include(cmake/Version.cmake)

find_package(absl CONFIG REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET GLOBAL re2)

add_subdirectory(core)
add_subdirectory(client)
add_subdirectory(proto)
add_subdirectory(bench)
add_subdirectory(server)

find_package(GTest CONFIG QUIET)
option(GRAPHSUB_TESTS "Build the tests" ${GTest_FOUND})
if(GRAPHSUB_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
