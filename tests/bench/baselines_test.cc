// The paper's algorithms against the reference contender, after every update.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "bench/baselines/inverted.h"
#include "bench/baselines/query.h"
#include "bench/baselines/tric.h"
#include "bench/generate/random.h"
#include "core/pattern/parse.h"
#include "tests/support/reference.h"

namespace graphsub::bench {
namespace {

using ::testing::HasSubstr;
using ::testing::UnorderedElementsAre;
using RowsBySubscription = std::map<SubscriptionId, test::Rows>;

class Recorder final : public EventSink {
 public:
  explicit Recorder(uint64_t sequence) : sequence_(sequence) {}

  void OnRow(SubscriptionId subscription, uint64_t sequence, Change change, Row row) override {
    EXPECT_EQ(sequence, sequence_);
    EXPECT_EQ(change, Change::kAdded);
    test::AddRow(Value::List({row.begin(), row.end()}), 1, rows[subscription]);
  }
  void OnError(SubscriptionId, uint64_t, const absl::Status& reason) override { FAIL() << reason; }

  RowsBySubscription rows;

 private:
  uint64_t sequence_;
};

constexpr size_t kVertices = 4;

std::string RandomType(Random& random) { return random.Chance(0.7) ? "A" : "B"; }

// Any small multigraph: with cycles, self-loops, parallel edges and separate parts.
std::string RandomPattern(Random& random) {
  std::vector<std::string> vertices(1 + random.Below(5));
  for (size_t i = 0; i < vertices.size(); ++i) {
    const std::string id = absl::StrCat(" {id: 'n", random.Below(kVertices), "'}");
    vertices[i] = absl::StrCat("(v", i, random.Chance(0.3) ? id : "", ")");
  }
  std::vector<std::string> edges(1 + random.Below(4));
  for (std::string& edge : edges) {
    edge = random.Pick(vertices);
    absl::StrAppend(&edge, "-[:", RandomType(random), "]->");
    edge += random.Pick(vertices);
  }
  const std::vector<std::string> modes = {"", "REPEATABLE ELEMENTS ", "DIFFERENT NODES "};
  return absl::StrCat("MATCH ", random.Pick(modes), absl::StrJoin(edges, ", "));
}

// Returns how many rows came.
size_t CompareOnRandomInput(uint64_t seed) {
  Random random(seed);
  Budget budget;
  std::vector<std::unique_ptr<Contender>> matchers;
  for (const Caching caching : {Caching::kRebuildTables, Caching::kKeepTables}) {
    for (const auto make : {MakeTric, MakeInv, MakeInc}) matchers.push_back(make(caching, budget));
  }

  std::vector<syntax::CheckedQuery> queries;
  Recorder none(0);
  for (SubscriptionId id = 0; id < 12; ++id) {
    const std::string text = RandomPattern(random);
    queries.push_back(Parse(text).value());
    for (const auto& contender : matchers) {
      EXPECT_EQ(contender->Subscribe(id, text, {}, none), absl::OkStatus()) << text;
    }
  }

  test::ReferenceGraph graph;
  RowsBySubscription before;
  size_t rows = 0;
  for (uint64_t sequence = 1; sequence <= 16; ++sequence) {
    const std::string src = absl::StrCat("n", random.Below(kVertices));
    const std::string dst = absl::StrCat("n", random.Below(kVertices));
    const std::string type = RandomType(random);
    UpdateBatch batch;
    batch.Add({.src = src, .type = type, .dst = dst});
    graph.Apply(batch[0]);

    const test::Reference reference(graph);
    RowsBySubscription expected;
    for (SubscriptionId id = 0; id < queries.size(); ++id) {
      const test::Rows after = reference.Evaluate(queries[id], {}).value();
      if (after != before[id]) expected[id] = test::Difference(before[id], after);
      rows += after.size() - before[id].size();
      before[id] = after;
    }
    for (size_t i = 0; i < matchers.size(); ++i) {
      Recorder recorder(sequence);
      EXPECT_EQ(matchers[i]->Apply(batch, recorder).value(), 1);
      EXPECT_TRUE(recorder.rows == expected)
          << "seed " << seed << ", contender " << i << ", update " << sequence;
    }
  }
  return rows;
}

TEST(BaselinesTest, GiveTheReferenceMatchersEvents) {
  size_t rows = 0;
  for (uint64_t seed = 1; seed <= 100 && !HasFailure(); ++seed) rows += CompareOnRandomInput(seed);
  EXPECT_GT(rows, 2'000);
}

// Each path as the positions of its edges.
std::vector<std::string> Cover(const char* pattern) {
  std::vector<std::string> paths;
  for (const CoveringPath& path : CoveringPaths(ParseQueryGraph(pattern, {}).value())) {
    paths.push_back(absl::StrJoin(path.edges, ""));
  }
  return paths;
}

TEST(CoveringPathsTest, AreThoseOfThePapersExample) {
  EXPECT_THAT(Cover("MATCH (f)-[:hasMod]->(p)-[:posted]->({id: 'pst1'}), "
                    "(p)-[:posted]->(two {id: 'pst2'})<-[:reply]-(c)"),
              UnorderedElementsAre("01", "02", "3"));
}

TEST(CoveringPathsTest, WalkACycleFromItsLiteralAndDropSubpaths) {
  EXPECT_THAT(Cover("MATCH (a)-[:T]->(b {id: 1})-[:T]->(c)-[:T]->(a)"),
              UnorderedElementsAre("120"));
  EXPECT_THAT(Cover("MATCH (x {id: 1})-[:T]->(y), (a)-[:T]->(a)-[:T]->(x)"),
              UnorderedElementsAre("1", "20"));
}

TEST(BaselinesTest, RefuseWhatIsBeyondThePapersModel) {
  const std::map<std::string, std::string> reasons = {
      {"MATCH (a:L)-[:T]->(b)", "labels"},
      {"MATCH (a {p: 1})-[:T]->(b)", "properties"},
      {"MATCH (a)-[:T]-(b)", "undirected"},
      {"MATCH (a)-[:T|U]->(b)", "one type"},
      {"MATCH (a)-[:T*1..2]->(b)", "variable-length"},
      {"MATCH (a)", "without an edge"},
      {"MATCH (a)-[:T]->(b) WHERE a <> b", "WHERE"},
      {"MATCH (a)-[:T]->(b) RETURN count(*)", "columns"},
      {"MATCH (a)-[:T]->(b) WITHIN 1m", "WITHIN"},
  };
  for (const auto& [pattern, reason] : reasons) {
    EXPECT_THAT(ParseQueryGraph(pattern, {}).status().ToString(), HasSubstr(reason)) << pattern;
  }

  Budget budget;
  UpdateBatch batch;
  batch.Add({.kind = UpdateKind::kDeleteEdge, .src = "a", .type = "T", .dst = "b"});
  Recorder recorder(1);
  EXPECT_THAT(MakeTric(Caching::kKeepTables, budget)->Apply(batch, recorder).status().ToString(),
              HasSubstr("only insert"));
}

}  // namespace
}  // namespace graphsub::bench
