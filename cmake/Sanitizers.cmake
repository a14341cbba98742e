# -DGRAPHSUB_SANITIZE=address (with undefined behaviour) or thread.
#
# The packaged Abseil, Protobuf and gRPC are built with NDEBUG and without sanitizers. Their headers
# must see the same NDEBUG here, and ThreadSanitizer cannot see their locks, absl::Mutex included.

set(GRAPHSUB_SANITIZE "" CACHE STRING "Build with a sanitizer: address or thread")

if(GRAPHSUB_SANITIZE STREQUAL address)
  # The null checks make g++ reject constant expressions in Abseil, and AddressSanitizer reports
  # those faults anyway. The vptr check needs type information that the packages do not export.
  set(sanitizer_flags -fsanitize=address,undefined -fno-sanitize-recover=all
      -fno-sanitize=null,nonnull-attribute,returns-nonnull-attribute,vptr)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
elseif(GRAPHSUB_SANITIZE STREQUAL thread)
  # With this macro, Protobuf's headers lay out a map field otherwise than its library does.
  set(sanitizer_flags -fsanitize=thread -U__SANITIZE_THREAD__)
elseif(GRAPHSUB_SANITIZE)
  message(FATAL_ERROR "GRAPHSUB_SANITIZE is '${GRAPHSUB_SANITIZE}'; use address or thread")
endif()

if(GRAPHSUB_SANITIZE)
  # Instrumented code takes several times as long to optimize fully. -g1 is enough for stack traces.
  set(CMAKE_CXX_FLAGS_RELEASE "-Og -g1 -DNDEBUG")
  add_compile_options(${sanitizer_flags} -fno-omit-frame-pointer)
  add_link_options(${sanitizer_flags})
endif()

option(GRAPHSUB_FUZZ "Build the programs in tests/fuzz, which needs clang" OFF)
if(GRAPHSUB_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
  add_link_options(-fsanitize=fuzzer-no-link)
endif()
