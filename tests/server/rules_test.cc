// Rules over their life: replacing them, their timers, and their warnings.

#include "tests/server/fixture.h"

namespace graphsub::server {
namespace {

using RulesTest = BrokerFixture;

constexpr char kSources[] = "MATCH (a)-[:E]->() RETURN a.id AS x";
constexpr char kTargets[] = "MATCH ()-[:E]->(b) RETURN b.id AS x";

TEST_F(RulesTest, AReplacementTakesASequenceAndGivesTheDifference) {
  Publish({"a E b", "b E c"});
  {  // A reader must not outlive its broker.
    Reader reader = client.Subscribe(kSources, kDurable);
    reader.Events(3);
    const v1::ReplaceSubscriptionResponse response = client.Replace("d", kTargets).value();
    EXPECT_EQ(response.sequence(), 3);
    EXPECT_EQ(response.added(), 1);
    EXPECT_EQ(response.removed(), 1);
    Publish({"c E d"});
    EXPECT_THAT(reader.Events(4), ElementsAre("replaced 3 x", "-3 a", "+3 c.", "+4 d."));
  }
  Restart();
  EXPECT_EQ(client.Status().sequence(), 4);
  EXPECT_EQ(client.List().subscriptions(0).pattern(), kTargets);
}

TEST_F(RulesTest, AReaderResumesAcrossAReplacementWithTheOldTextAndColumns) {
  Resume();
  Publish({"a E b"});
  ASSERT_EQ(Why(client.Replace("d", kSources)), "OK");
  Restart();
  Reader reader = client.Subscribe(kEdges, std::string(kDurable) + "after_sequence: 0");
  EXPECT_THAT(reader.Events(5),
              ElementsAre("synced 0", "+1 a b.", "replaced 2 x", "-2 a b", "+2 a."));
  EXPECT_THAT(reader.started()[0].columns(), ElementsAre("a", "b"));
  Reader later = client.Subscribe(kEdges, std::string(kDurable) + "after_sequence: 2");
  later.Events(1);
  EXPECT_THAT(later.started()[0].columns(), ElementsAre("x"));
  EXPECT_THAT(Resume(), ElementsAre("PATTERN_MISMATCH @0"));
}

TEST_F(RulesTest, ARefusedReplacementChangesNothing) {
  options.engine.work_limit = 5000;
  Restart();
  Publish(Star(200));
  EXPECT_EQ(Why(client.Replace("d", kEdges)), "NOT_FOUND");
  Resume();
  EXPECT_EQ(Why(client.Replace("d", "MATCH (")), "INVALID_PATTERN");
  EXPECT_EQ(Why(client.Replace("d", "MATCH (a)-[:E]->(b), (c)-[:E]->(d)")),
            "LIMIT_REACHED work-limit");
  EXPECT_EQ(Why(TestClient{broker.get(), {.name = "other", .admin = false}}.Replace("d", kSources)),
            "PERMISSION_DENIED");
  Publish({"a E b"});
  EXPECT_THAT(Resume("after_sequence: 200"), ElementsAre("synced 200", "+201 a b."));
}

TEST_F(RulesTest, ReplacesOneThatIsNotDurableAndCreatesOneThatIsMissing) {
  Publish({"a E b"});
  Reader reader = client.Subscribe(kSources, "name: 't'");
  reader.Events(2);
  ASSERT_EQ(Why(client.Replace("t", kTargets)), "OK");
  EXPECT_THAT(reader.Events(3), ElementsAre("replaced 2 x", "-2 a", "+2 b."));
  const v1::ReplaceSubscriptionResponse created =
      client.Replace("d", kEdges, /*create=*/true).value();
  EXPECT_TRUE(created.created());
  EXPECT_EQ(created.added(), 1);
  EXPECT_THAT(Resume(), ElementsAre("=2 a b", "synced 2"));
}

TEST_F(RulesTest, AttachesWithOtherCommentsAndSpacing) {
  Resume();
  EXPECT_THAT(Resume("", "// Why.\nMATCH (a) -[:E]-> (b)"), ElementsAre("synced 0"));
}

TEST_F(RulesTest, TimersSurviveRestartsWithAndWithoutACheckpoint) {
  const std::string pattern = "MATCH (a)-[e:E]->() RETURN a, e FOR 10s HOLD 10s";
  for (const uint64_t checkpoint_bytes : {uint64_t{1} << 30, uint64_t{0}}) {
    FakeDisk own;
    options.checkpoint_bytes = checkpoint_bytes;
    const auto restart = [&] {
      for (int i = 0; i < 20; ++i) Publish({"a BALLAST b"});
      broker.reset();
      broker = Broker::Open(options, own.Open()).value();
      client.broker = broker.get();
    };
    restart();
    Resume("", pattern);
    Publish({"tick 100", "held E b", "tick 110", "-held E b", "due E b", "tick 115"});
    restart();
    Publish({"late E b", "tick 119"});
    restart();
    const std::string after = "after_sequence: " + std::to_string(client.Status().sequence());
    Publish({"tick 120", "tick 125"});
    EXPECT_THAT(
        Resume(after, pattern),
        ElementsAre("synced 48", testing::ContainsRegex("^-49 .*held"),
                    testing::ContainsRegex("^.49 .*due"), testing::ContainsRegex("^.50 .*late")));
    broker.reset();
    Restart();
  }
}

TEST_F(RulesTest, AQueryCannotHaveTimers) {
  EXPECT_EQ(Why(client.Query("MATCH (a)-[:E]->(b) FOR 1m")), "INVALID_PATTERN");
}

TEST_F(RulesTest, ARebuildIsNotSubjectToTheWorkLimit) {
  options.engine.work_limit = 300;
  Restart();
  const std::string pattern = "MATCH (a)-[e:E]->(b) WHERE a.id < b.id RETURN max(b.id)";
  Resume("skip_snapshot: true", pattern);
  Publish(Star(6000));
  Restart();
  Publish({"a E z"});
  EXPECT_THAT(Resume("after_sequence: 6000", pattern),
              ElementsAre("synced 6000", "-6001 v999", "+6001 z."));
}

TEST_F(RulesTest, AWarningReachesTheReaderOnceAndStaysInTheList) {
  Reader reader =
      client.Subscribe("MATCH (a)-[e:E]->(b) WHERE e.n > 5 OR a.id = 'last' RETURN a.id");
  reader.Events(1);
  const auto edge = [](const std::string& src) {
    return "updates { src: '" + src +
           "' type: 'E' dst: 'b' properties { name: 'n' value { string_value: 'x' } } }";
  };
  ASSERT_EQ(Why(client.Publish(FromText<v1::Batch>(edge("p") + edge("q")))), "OK");
  Publish({"last E b"});
  reader.Events(1);
  ASSERT_EQ(reader.warnings().size(), 1);
  EXPECT_THAT(client.List().subscriptions(0).warnings(), testing::Contains(reader.warnings()[0]));
}

TEST_F(RulesTest, CountsLateEdgesAndListsNames) {
  EXPECT_EQ(client.Publish({"a E b 100", "a F c 10"})->late_edges(), 1);
  EXPECT_EQ(client.Status().late_edges(), 1);
  const auto names =
      Await<v1::GetNamesResponse>([&](auto reply) { broker->GetNames({}, {}, std::move(reply)); });
  EXPECT_THAT(names->types(), ElementsAre("E", "F"));
}

}  // namespace
}  // namespace graphsub::server
