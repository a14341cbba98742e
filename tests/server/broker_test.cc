// Subscribing and reading, without a network.

#include "absl/strings/str_cat.h"
#include "tests/server/fixture.h"

namespace graphsub::server {
namespace {

using BrokerTest = BrokerFixture;

TEST_F(BrokerTest, SendsTheSnapshotThenSyncedThenChanges) {
  Publish({"a E b"});
  Reader reader = client.Subscribe("MATCH (a)-[:E]->() RETURN a.id AS who, count(*) AS n");
  EXPECT_THAT(reader.Events(2), ElementsAre("=1 a 1", "synced 1"));
  EXPECT_THAT(reader.started()[0].columns(), ElementsAre("who", "n"));
  EXPECT_NE(reader.started()[0].name(), "");
  const v1::Receipt receipt = client.Publish({"a E b", "a E c", "x E y"}).value();
  EXPECT_EQ(receipt.first_sequence(), 2);
  EXPECT_EQ(receipt.last_sequence(), 4);
  EXPECT_EQ(receipt.merged_edges(), 1);
  EXPECT_THAT(reader.Events(3), ElementsAre("-3 a 1", "+3 a 2.", "+4 x 1."));
}

TEST_F(BrokerTest, EndsAtUntilAndSendsNothingLater) {
  for (const char* fields : {"", kDurable}) {
    const uint64_t start = client.Status().sequence();
    Reader reader = client.Subscribe(kEdges, std::string(fields) + "skip_snapshot: true",
                                     "until_sequence: " + std::to_string(start + 2));
    reader.Events(1);
    Publish({"a E b", "a X b", "-a E b"});
    EXPECT_THAT(reader.Events(), ElementsAre("+" + std::to_string(start + 1) + " a b."));
    EXPECT_EQ(reader.End(), "OK");
  }
}

TEST_F(BrokerTest, AnUntilInThePastStillGivesTheSnapshot) {
  Publish({"a X b", "a E b"});
  for (const char* fields : {"", kDurable}) {
    EXPECT_THAT(client.Subscribe(kEdges, fields, "until_sequence: 0").Events(),
                ElementsAre("=2 a b", "synced 2"));
  }
}

TEST_F(BrokerTest, TellsAnIdleReaderOfProgress) {
  Reader reader = client.Subscribe(kEdges, "", "progress_interval_millis: 10");
  reader.Events(1);
  Publish({"a X b", "a X c"});
  std::optional<v1::SubscribeResponse> response;
  do {
    response = reader.Next();
    ASSERT_THAT(response.value().events(), IsEmpty());
  } while (response->progress() != 2);
}

TEST_F(BrokerTest, SplitsLargeSnapshotsAndBurstsAndMarksTheirEnd) {
  constexpr int kRows = 20'000;
  Publish(Star(kRows));
  for (const char* fields : {"", kDurable}) {
    Reader reader = client.Subscribe("MATCH (x)-[:GO]->(), (a)-[:E]->(b)", fields);
    reader.Events(1);
    Publish({"x GO y", "-x GO y"});
    int rows = 0;
    int responses = 0;
    for (; rows < 2 * kRows; ++responses) {
      const v1::SubscribeResponse response = reader.Next().value();
      EXPECT_LT(response.ByteSizeLong(), 2 << 20);
      for (const v1::Event& event : response.events()) {
        ASSERT_EQ(event.end_of_sequence(), ++rows % kRows == 0);
      }
    }
    EXPECT_GT(responses, 2);
  }
  EXPECT_EQ(client.Subscribe(kEdges, "", "until_sequence: 0").Events().size(), kRows + 1);
  EXPECT_EQ(client.Query(kEdges)->size(), kRows);
}

TEST_F(BrokerTest, ManySubscriptionsShareOnePatternText) {
  Publish({"a E b", "c E d"});
  Reader reader = client.Subscribe(
      "MATCH ({id: $who})-[:E]->(b)", "parameters { key: 'who' value { string_value: 'c' } }",
      "subscriptions { parameters { key: 'who' value { string_value: 'a' } } }");
  EXPECT_THAT(reader.Events(4), ElementsAre("=2 d", "synced 2", "=2 b", "synced 2"));
}

TEST_F(BrokerTest, OneRefusedSubscriptionRefusesTheCall) {
  EXPECT_EQ(client.Subscribe(kEdges, kDurable, "subscriptions { pattern: 'MATCH (' }").End(),
            "INVALID_PATTERN @1");
  EXPECT_EQ(client.Subscribe("MATCH (a {id: $missing})").End(), "INVALID_PATTERN @0");
  EXPECT_EQ(client.Subscribe(kEdges, "name: 'x'", "subscriptions { name: 'x' }").End(),
            "INVALID_REQUEST @1");
  EXPECT_EQ(client.Subscribe(kEdges, "durable: true").End(), "INVALID_REQUEST @0");
  EXPECT_EQ(client.Subscribe(kEdges, "after_sequence: 0").End(), "INVALID_REQUEST @0");
  EXPECT_EQ(client.Subscribe(v1::SubscribeRequest()).End(), "INVALID_REQUEST");
  EXPECT_EQ(client.Status().subscriptions(), 0);
}

TEST_F(BrokerTest, AClosedCallLeavesNothingBehind) {
  client.Subscribe(kEdges).Events(1);
  for (int i = 0; i < 50; ++i) client.Subscribe(kEdges);  // Closed at any point on its way.
  EXPECT_EQ(Why(client.Query(kEdges)), "OK");
  const v1::GetStatusResponse status = client.Status();
  EXPECT_EQ(status.subscriptions(), 0);
  EXPECT_EQ(status.streams(), 0);
  EXPECT_EQ(status.trie_nodes(), 0);
  EXPECT_EQ(broker->gauges().buffered_bytes, 0);
}

TEST_F(BrokerTest, RowsCarryVerticesEdgesPathsAndTimes) {
  ASSERT_EQ(Why(client.Publish(FromText<v1::Batch>(
                "updates { src: 'a' src_label: 'L' type: 'E' dst: 'b' id: 'i' time_micros: 7 "
                "properties { name: 'w' value { float_value: 1.5 } } }"))),
            "OK");
  const std::string a = R"(vertex { id: "a" labels: "L" })";
  const std::string e = R"(edge { src: "a" type: "E" dst: "b" id: "i" time_micros: 7 )"
                        R"(properties { name: "w" value { float_value: 1.5 } } })";
  EXPECT_THAT(
      *client.Query("MATCH p = (a)-[e]->() RETURN a, e, e.time, duration('PT1S'), p"),
      ElementsAre(a + " " + e + " time_micros: 7 duration_micros: 1000000 path { values { " + a +
                  " } values { " + e + R"( } values { vertex { id: "b" } } })"));
}

TEST_F(BrokerTest, TheWallClockFiresADeadlineOnAQuietStream) {
  options.tick_interval = std::chrono::milliseconds(2);
  options.engine.retain = 60'000'000;
  Restart();
  Publish({"a E b 1000000"});
  Reader reader = client.Subscribe("MATCH (a)-[:E]->(b) WITHIN 10s");
  EXPECT_THAT(reader.Events(2)[0], HasSubstr(" a b"));
  EXPECT_THAT(reader.started()[0].warnings(), IsEmpty());
  now += 10'000'000;
  EXPECT_THAT(reader.Events(1)[0], testing::MatchesRegex("-[0-9]+ a b."));

  Reader longer = client.Subscribe("MATCH (a)-[:E]->(b) WITHIN 2m");
  longer.Events(1);
  EXPECT_THAT(longer.started()[0].warnings(), ElementsAre(HasSubstr("--retain")));
}

TEST_F(BrokerTest, ListsInPagesWithLag) {
  Reader reader = client.Subscribe(kEdges, "name: 'behind'",
                                   "subscriptions { name: 'quiet' pattern: 'MATCH (a:None)' }");
  reader.Events(2);
  Publish({"a E b", "a E c", "-a E b"});
  const auto first = client.List(FromText<v1::ListSubscriptionsRequest>("page_size: 1"));
  ASSERT_EQ(first.subscriptions_size(), 1);
  EXPECT_EQ(first.subscriptions(0).added(), 2);
  EXPECT_EQ(first.subscriptions(0).removed(), 1);
  EXPECT_EQ(first.subscriptions(0).lag(), 3);
  v1::ListSubscriptionsRequest next;
  next.set_page_token(first.next_page_token());
  EXPECT_EQ(client.List(next).subscriptions(0).name(), "quiet");
  EXPECT_EQ(client.List(next).subscriptions(0).lag(), 0);
  EXPECT_EQ(client.List(next).next_page_token(), "");
  reader.Events(3);
  EXPECT_EQ(client.List().subscriptions(0).lag(), 0);
}

TEST_F(BrokerTest, StoppingAnswersWhatWasAcceptedAndDeliversIt) {
  Reader reader = client.Subscribe(kEdges);
  reader.Events(1);
  std::string answer;
  const auto reply = [&answer](const absl::StatusOr<v1::Receipt>& receipt) {
    answer = Why(receipt);
  };
  ASSERT_TRUE(broker->Publish({}, BatchOf({"a E b"}).SerializeAsString(), reply).ok());
  broker->Stop();
  EXPECT_EQ(answer, "OK");
  EXPECT_THAT(reader.Events(), ElementsAre("+1 a b."));
  EXPECT_EQ(reader.End(), "UNAVAILABLE");
  EXPECT_EQ(Why(client.Publish({"a E c"})), "UNAVAILABLE");
  EXPECT_EQ(client.Subscribe(kEdges).End(), "UNAVAILABLE");
}

}  // namespace
}  // namespace graphsub::server
