// Compares the engine with the reference matcher on seeded random trials. To replay one seed, or
// to search further:
//
//   GRAPHSUB_SEEDS=17 build/bin/comparison_test --gtest_filter='*Small*'
//   GRAPHSUB_SEEDS=1000-9999 build/bin/comparison_test

#include "tests/support/comparison.h"

#include <gtest/gtest.h>

#include <cstdint>
#include <cstdlib>
#include <iostream>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "tests/support/trial.h"

namespace graphsub::test {
namespace {

void RunTrials(const TrialShape& shape, uint64_t usual_seeds) {
  uint64_t first = 1;
  uint64_t last = usual_seeds;
  const char* chosen = std::getenv("GRAPHSUB_SEEDS");
  if (chosen != nullptr) {
    const std::vector<std::string> ends = absl::StrSplit(chosen, '-');
    ASSERT_TRUE(absl::SimpleAtoi(ends.front(), &first) && absl::SimpleAtoi(ends.back(), &last))
        << "GRAPHSUB_SEEDS is one seed, or FIRST-LAST";
  }
  Coverage total;
  for (uint64_t seed = first; seed <= last; ++seed) {
    const Trial trial = MakeTrial(shape, seed);
    const Verdict verdict = Compare(trial);
    if (!verdict.fault.empty()) {
      std::cout << "seed " << seed << ": " << verdict.fault << "\nshrinking...\n";
      const Trial small = Shrink(trial);
      FAIL() << "seed " << seed << " shrinks to:\n" << Describe(small) << Compare(small).fault;
    }
    total.subscriptions += verdict.coverage.subscriptions;
    total.changing += verdict.coverage.changing;
    total.too_large += verdict.coverage.too_large;
    total.ended += verdict.coverage.ended;
    total.ignored += verdict.coverage.ignored;
    total.restores += verdict.coverage.restores;
  }
  std::cout << total.subscriptions << " subscriptions, " << total.changing
            << " with both additions and removals, " << total.too_large << " dropped as too large, "
            << total.ended << " at the work limit; " << total.restores << " restores\n";
  if (chosen != nullptr) return;
  // Patterns that match nothing would agree with anything.
  EXPECT_GT(total.changing, total.subscriptions / 3);
  EXPECT_LT(total.too_large, total.subscriptions / 4);
  EXPECT_EQ(total.ended > 0, shape.work_limit != 0);
  EXPECT_EQ(total.ignored > 0, shape.keep_only_subscribed);
  EXPECT_EQ(total.restores > 0, !shape.keep_only_subscribed);
}

constexpr TrialShape kSmall = {
    .vertices = 7, .edges = 16, .updates = 120, .subscriptions = 10, .budget = 8'000};

TEST(Comparison, AgreesOnSmallGraphsAfterEveryUpdate) { RunTrials(kSmall, 80); }

TEST(Comparison, AgreesOnCrowdsThatDifferInParameters) {
  TrialShape shape = kSmall;
  shape.subscriptions = 40;
  shape.copies = 10;
  RunTrials(shape, 20);
}

TEST(Comparison, AgreesForWhatTheWorkLimitSpares) {
  TrialShape shape = kSmall;
  shape.work_limit = 4'000;
  shape.copies = 2;
  RunTrials(shape, 30);
}

TEST(Comparison, AgreesWhenOnlySubscribedEdgesAreKept) {
  TrialShape shape = kSmall;
  shape.subscriptions = 2;
  shape.keep_only_subscribed = true;
  RunTrials(shape, 60);
}

// Replicas must reach the work limit at the same update, although hash orders differ between
// processes. This style of death test starts the program anew, and so gets other orders.
TEST(Comparison, CountsTheSameWorkInAnotherProcess) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  std::string work = "work:";
  for (uint64_t seed = 1; seed <= 24; ++seed) {
    TrialShape shape = kSmall;
    shape.work_limit = seed % 3 == 0 ? 8'000 : 0;
    const Coverage coverage = Compare(MakeTrial(shape, seed)).coverage;
    absl::StrAppend(&work, " ", coverage.work, "/", coverage.ended);
  }
  work += ";";
  const auto report = [&] {
    std::cerr << work;
    std::_Exit(0);
  };
  EXPECT_EXIT(report(), ::testing::ExitedWithCode(0), work);
}

// The engine changes its representations and plans as lists grow.
TEST(Comparison, AgreesOnGraphsWithHubs) {
  RunTrials({.vertices = 240,
             .edges = 500,
             .updates = 3'000,
             .subscriptions = 12,
             .compare_every = 100,
             .budget = 150'000},
            6);
}

}  // namespace
}  // namespace graphsub::test
