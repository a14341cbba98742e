// Shows that the checker accepts a right history and names the guarantee that a wrong one breaks.

#include "tests/e2e/history.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <utility>

namespace graphsub::history {
namespace {

using enum Note::Kind;

class HistoryTest : public testing::Test {
 public:
  std::string Verdict() const {
    // Each edge gives two rows, and a count of the edges makes a third.
    Model model = {"", "E", [](const std::set<Edge>& edges) {
                     std::vector<std::string> rows = {std::to_string(edges.size())};
                     for (const Edge& edge : edges) rows.insert(rows.end(), 2, edge.dst);
                     return edges.empty() ? std::vector<std::string>() : rows;
                   }};
    model.delay = model.hold = timers;
    model.other_rows = [](const std::set<Edge>&) { return std::vector<std::string>{"a"}; };
    const std::vector<Violation> violations = Check(history, {model});
    return violations.empty() ? "" : violations.front().guarantee;
  }

  int64_t timers = 0;
  History history = {
      .batches = {{"p", 1, {{{"E", "v", "a"}}, {{"E", "v", "b"}}}, {{1, 2}, {1, 2, true}}},
                  {"p", 2, {{{"OTHER", "v", "c"}}, {{"E", "v", "a"}, true}}, {{3, 4}}}},
      .sessions = {{.name = "fresh",
                    .notes = {{kAdded, 1, "a", true},
                              {kAdded, 1, "1", true},
                              {kAdded, 1, "a", true},
                              {kSynced, 1},
                              {kRemoved, 2, "1"},
                              {kAdded, 2, "b"},
                              {kAdded, 2, "2"},
                              {kAdded, 2, "b", false, true},
                              {kProgress, 3},
                              {kRemoved, 4, "a"},
                              {kRemoved, 4, "a"},
                              {kRemoved, 4, "2"},
                              {kAdded, 4, "1", false, true}},
                    .to_the_end = true},
                   {.name = "resumed", .after = 2, .notes = {{kSynced, 2}, {kRemoved, 4, "2"}}}},
      .restarts = {{.seen = 2, .recovered = 2}},
      .final_sequence = 4,
      .final_edges = 2};
  std::vector<Note>& notes = history.sessions[0].notes;
  Session& resumed = history.sessions[1];
};

TEST_F(HistoryTest, AcceptsARightHistory) { EXPECT_EQ(Verdict(), ""); }

TEST_F(HistoryTest, FailsWhicheverEventIsDroppedOrDoubled) {
  const std::vector<Note> right = notes;
  for (int i = 0; i < std::ssize(right); ++i) {
    if (right[i].kind == kProgress) continue;
    notes.erase(notes.begin() + i);
    EXPECT_NE(Verdict(), "") << "dropped " << i;
    notes = right;
    notes.insert(notes.begin() + i, right[i]);
    EXPECT_NE(Verdict(), "") << "doubled " << i;
    notes = right;
  }
}

TEST_F(HistoryTest, FailsWhicheverEventsOfDifferentSequencesAreSwapped) {
  for (Note& a : notes) {
    for (Note& b : notes) {
      if (a.sequence >= b.sequence || a.kind == kProgress || b.kind == kProgress) continue;
      std::swap(a, b);
      EXPECT_NE(Verdict(), "");
      std::swap(a, b);
    }
  }
}

TEST_F(HistoryTest, FailsIfHalfOfATransactionIsNotified) {
  history.batches[0].changes[0].continues = true;
  EXPECT_EQ(Verdict(), "Complete");
}

TEST_F(HistoryTest, FollowsTimersAndReplacements) {
  timers = 2;
  history = {
      .batches = {{"p", 1, {{.tick = 1}, {{"E", "v", "a"}}, {.tick = 2}, {.tick = 3}}, {{1, 4}}},
                  {"p", 2, {{.tick = 5}}, {{7, 7}}}},
      .replacements = {{.name = "s", .other = true, .unanswered = 1, .sequence = 6}},
      .sessions = {{.name = "s",
                    .notes = {{kSynced, 0},
                              {kAdded, 4, "1"},
                              {kAdded, 4, "a", false, true},
                              {kRemoved, 5, "1", false, true}},
                    .to_the_end = true}},
      .final_sequence = 7,
      .final_edges = 1};
  EXPECT_EQ(Verdict(), "");
  timers = 1;
  EXPECT_EQ(Verdict(), "Complete");
  timers = 2;
  history.replacements[0].unanswered = 0;
  EXPECT_EQ(Verdict(), "Idempotent");
}

TEST_F(HistoryTest, NamesOrdered) {
  std::swap(notes[4], notes[5]);
  EXPECT_EQ(Verdict(), "Ordered");
}

TEST_F(HistoryTest, NamesComplete) {
  notes.resize(9);
  EXPECT_EQ(Verdict(), "Complete");
}

TEST_F(HistoryTest, NamesAtomic) {
  notes[7].end_of_sequence = false;
  EXPECT_EQ(Verdict(), "Atomic");
}

TEST_F(HistoryTest, NamesProgress) {
  notes[8].sequence = 4;
  EXPECT_EQ(Verdict(), "Progress");
}

TEST_F(HistoryTest, NamesDurable) {
  history.restarts[0].recovered = 1;
  EXPECT_EQ(Verdict(), "Durable");
  history.restarts.clear();
  history.final_edges = 1;
  EXPECT_EQ(Verdict(), "Durable");
}

TEST_F(HistoryTest, NamesResumable) {
  resumed.notes[1] = notes[7];
  EXPECT_EQ(Verdict(), "Resumable");
  resumed.after = 1;
  resumed.notes = {{kSynced, 1}, notes[9]};
  EXPECT_EQ(Verdict(), "Resumable");
}

TEST_F(HistoryTest, NamesIdempotent) {
  history.final_sequence = 6;
  EXPECT_EQ(Verdict(), "Idempotent");
  history.final_sequence = 4;
  history.batches[0].answers[1] = {5, 6};
  EXPECT_EQ(Verdict(), "Idempotent");
}

}  // namespace
}  // namespace graphsub::history
