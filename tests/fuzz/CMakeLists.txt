# graphsub_fuzzer(NAME LIBRARIES...) makes the libFuzzer program NAME_fuzzer from NAME_fuzzer.cc.
# Without GRAPHSUB_FUZZ it only compiles the file, so that it keeps up with the code.
function(graphsub_fuzzer name)
  set(target ${name}_fuzzer)
  if(GRAPHSUB_FUZZ)
    add_executable(${target} ${target}.cc)
    target_link_options(${target} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${target} OBJECT ${target}.cc)
  endif()
  target_link_libraries(${target} PRIVATE ${ARGN})
endfunction()

graphsub_fuzzer(pattern graphsub_engine graphsub_reference)
find_package(spdlog CONFIG REQUIRED)
graphsub_fuzzer(store graphsub_broker spdlog::spdlog)
