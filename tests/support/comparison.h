#pragma once

#include <cstdint>
#include <string>

#include "tests/support/trial.h"

namespace graphsub::test {

// How much a trial has tested.
struct Coverage {
  int64_t subscriptions = 0;
  int64_t changing = 0;   // Subscriptions whose result both gained and lost rows.
  int64_t too_large = 0;  // Subscriptions dropped for the reference's budget.
  int64_t ended = 0;      // Subscriptions ended or refused by the work limit.
  int64_t restores = 0;
  int64_t ignored = 0;  // Puts that the engine did not keep.
  uint64_t work = 0;    // Of the subscriptions that ran until they were dropped.
};

struct Verdict {
  std::string fault;  // Empty if the engine agreed with the reference throughout.
  Coverage coverage;
};

// Runs the trial in a child process, so that a crash is a fault like any other. The calling
// process must have no other threads.
Verdict Compare(const Trial& trial);

// Takes steps out of a failing trial for as long as it still fails.
Trial Shrink(Trial trial);

}  // namespace graphsub::test
