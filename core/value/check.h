#pragma once

#include <cstdio>
#include <cstdlib>

namespace graphsub {

[[noreturn]] inline void InvariantFailed(const char* file, int line, const char* condition) {
  std::fprintf(stderr, "%s:%d: broken invariant: %s\n", file, line, condition);
  std::abort();
}

}  // namespace graphsub

// Crashes on a broken invariant, in every build type. Never use it on input.
#define GRAPHSUB_CHECK(condition)                         \
  (__builtin_expect(static_cast<bool>(condition), 1) != 0 \
       ? static_cast<void>(0)                             \
       : ::graphsub::InvariantFailed(__FILE__, __LINE__, #condition))
