// Publishing, subscribing and the limits, without a network.

#include <future>
#include <set>

#include "absl/strings/str_cat.h"
#include "server/access/authenticator.h"
#include "server/codec/batch_decoder.h"
#include "server/codec/wire.h"
#include "tests/server/fixture.h"

namespace graphsub::server {
namespace {

using BrokerTest = BrokerFixture;

v1::Batch Numbered(const std::string& producer, uint64_t number, const Lines& lines = {"a E b"}) {
  v1::Batch batch = BatchOf(lines);
  batch.set_producer_id(producer);
  batch.set_number(number);
  return batch;
}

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

TEST_F(BrokerTest, AnInvalidUpdateRefusesItsWholeBatch) {
  options.limits.max_id_bytes = 8;
  options.limits.max_update_bytes = 64;
  Restart();
  const std::string edge = "src: 'a' type: 'E' dst: 'b' ";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "INVALID_UPDATE"},
      {"src: 'a' dst: 'b'", "INVALID_UPDATE"},
      {"src: 'a\\xff' type: 'E' dst: 'b'", "INVALID_UPDATE"},
      {edge + "vertex: 'v'", "INVALID_UPDATE"},
      {edge + "tick_micros: 1", "INVALID_UPDATE"},
      {edge + "operation: 9", "INVALID_UPDATE"},
      {edge + "properties { name: 'time' }", "INVALID_UPDATE"},
      {edge + "properties { value { int_value: 1 } }", "INVALID_UPDATE"},
      {edge + "properties { name: 'p' value { time_micros: 1 } }", "INVALID_UPDATE"},
      {edge + "properties { name: 'p' value { list { values { list {} } } } }", "INVALID_UPDATE"},
      {edge + "properties { name: 'p' value { list { values {} } } }", "INVALID_UPDATE"},
      {"vertex: 'v' properties { name: 'id' }", "INVALID_UPDATE"},
      {"vertex: 'v' labels { names: '' }", "INVALID_UPDATE"},
      {"tick_micros: -9000000000000000000", "INVALID_UPDATE"},
      {edge + "time_micros: 1086400000001", "INVALID_UPDATE max-future"},
      {"src: '123456789' type: 'E' dst: 'b'", "TOO_LARGE max-id-bytes"},
      {edge + "properties { name: 'p' value { string_value: '" + std::string(64, 'x') + "' } }",
       "TOO_LARGE max-update-bytes"},
  };
  for (const auto& [update, why] : cases) {
    const auto batch =
        FromText<v1::Batch>(absl::StrCat("updates {", edge, "} updates {", update, "}"));
    EXPECT_EQ(Why(client.Publish(batch)), why + " @1") << update;
  }
  EXPECT_EQ(client.Status().sequence(), 0);
  EXPECT_EQ(Why(client.Publish(FromText<v1::Batch>(
                "updates { vertex: 'v' properties { name: 'time' value { int_value: 1 } } }"
                "updates {" +
                edge +
                "operation: OPERATION_DELETE time_micros: 9000000000000000 }"
                "updates { tick_micros: 1086400000000 }"))),
            "OK");
}

TEST(CodecTest, WritesUpdatesAsProtobufDoesAndRefusesEveryTruncation) {
  const std::string bytes = FromText<v1::Batch>(R"(
      updates { src: 'a' type: 'E' dst: 'b' id: 'i' }
      updates { src: 'é' type: 'E' dst: 'b' time_micros: -5 src_label: 'S' dst_label: 'D'
                properties { name: 'gone' value {} }
                properties { name: 'all' value { list {
                  values { int_value: -3 } values { float_value: 0.5 } values { bool_value: false }
                  values { string_value: ')" + std::string(20'000, 'x') +
                                                R"(' } } } } }
      updates { vertex: 'v' labels {} }
      updates { vertex: 'v' operation: OPERATION_DELETE }
      updates { tick_micros: 0 })")
                                .SerializeAsString();
  const DecodedBatch batch = DecodeBatch(bytes).value();
  v1::Batch again;
  std::string written;
  std::set<size_t> boundaries = {0};
  for (size_t i = 0; i < batch.updates.size(); ++i) {
    wire::AppendUpdate(v1::Batch::kUpdatesFieldNumber, batch.updates[i], written);
    boundaries.insert(written.size());
  }
  ASSERT_TRUE(again.ParseFromString(written));
  EXPECT_EQ(again.SerializeAsString(), bytes);
  for (size_t size = 0; size < bytes.size(); size += size < 200 ? 1 : 97) {
    EXPECT_EQ(DecodeBatch(bytes.substr(0, size)).ok(), boundaries.contains(size)) << size;
  }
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

TEST_F(BrokerTest, AppliesANumberedBatchOnceAlsoAcrossARestart) {
  v1::Batch first = Numbered("p", 1, {"a E b", "a E b"});
  first.set_cursor("offset 7");
  ASSERT_FALSE(client.Publish(first)->duplicate());
  EXPECT_EQ(Why(client.Publish(Numbered("p", 3))), "BATCH_OUT_OF_ORDER");
  ASSERT_FALSE(client.Publish(Numbered("p", 2))->duplicate());
  Restart();
  const v1::Receipt again = client.Publish(first).value();
  EXPECT_TRUE(again.duplicate());
  EXPECT_EQ(again.last_sequence(), 2);
  EXPECT_EQ(again.merged_edges(), 1);
  EXPECT_EQ(client.Status().sequence(), 3);
  EXPECT_EQ(client.Producer("p").number(), 2);
  EXPECT_EQ(client.Producer("p").cursor(), "offset 7");
  const TestClient other = {broker.get(), {.name = "other"}};
  EXPECT_FALSE(other.Publish(first)->duplicate());
  first.set_store_id("elsewhere");
  EXPECT_EQ(Why(client.Publish(first)), "WRONG_STORE");
}

TEST_F(BrokerTest, ForgetsTheLongestSilentProducerButNoCursor) {
  options.limits.max_producers = 3;
  Restart();
  const auto with_cursor = [](const char* id) {
    v1::Batch batch = Numbered(id, 1, {});
    batch.set_cursor("c");
    return batch;
  };
  for (const v1::Batch& batch : {with_cursor("kept"), Numbered("busy", 1), Numbered("silent", 1),
                                 Numbered("busy", 2), Numbered("new", 1)}) {
    ASSERT_EQ(Why(client.Publish(batch)), "OK");
  }
  Restart();
  EXPECT_EQ(client.Producer("kept").number(), 1);
  EXPECT_EQ(client.Producer("busy").number(), 2);
  EXPECT_EQ(client.Producer("silent").number(), 0);
  EXPECT_EQ(Why(client.Publish(with_cursor("second"))), "OK");
  EXPECT_EQ(Why(client.Publish(with_cursor("third"))), "OK");
  EXPECT_EQ(Why(client.Publish(with_cursor("fourth"))), "LIMIT_REACHED max-producers");
  EXPECT_EQ(Why(client.Publish(Numbered("plain", 1))), "OK");
}

TEST_F(BrokerTest, ANewProducerStartsAtOne) {
  EXPECT_EQ(Why(client.Publish(Numbered("p", 2))), "BATCH_OUT_OF_ORDER");
  EXPECT_EQ(Why(client.Publish(Numbered("p", 1))), "OK");
  EXPECT_EQ(Why(client.Publish(Numbered("p", 2))), "OK");
}

TEST_F(BrokerTest, ARefusalStopsTheBatchesBehindItOnAStream) {
  ASSERT_EQ(Why(client.Publish(Numbered("p", 1))), "OK");
  const auto chain = std::make_shared<absl::Status>();
  for (const v1::Batch& batch : {Numbered("p", 5), BatchOf({"x E y"})}) {
    const auto reply = [](const absl::StatusOr<v1::Receipt>& receipt) {
      EXPECT_FALSE(receipt.ok());
    };
    ASSERT_TRUE(broker->Publish({}, batch.SerializeAsString(), reply, chain).ok());
  }
  EXPECT_EQ(client.Status().sequence(), 1);
}

TEST_F(BrokerTest, MakesPublishersWaitWhileTheDiskIsBehind) {
  disk.Hold();
  const std::string batch =
      BatchOf(Lines(1000, std::string(2000, 'a') + " E b")).SerializeAsString();
  for (int i = 0; i < 4; ++i) ASSERT_TRUE(broker->Publish({}, batch, [](const auto&) {}).ok());
  std::promise<void> room;
  const std::future<void> resumed = room.get_future();
  broker->WhenRoom([room = std::move(room)]() mutable { room.set_value(); });
  EXPECT_EQ(resumed.wait_for(std::chrono::seconds(0)), std::future_status::timeout);
  disk.Release();
  resumed.wait();
}

TEST_F(BrokerTest, EndsAStalledReaderAndNoOther) {
  options.limits.stall_timeout = std::chrono::milliseconds(20);
  Restart();
  // On a busy machine this test may itself be too slow for a call's first response.
  const auto synced = [&](const char* pattern) {
    while (true) {
      Reader reader = client.Subscribe(pattern);
      if (!reader.Events(1).empty()) return reader;
    }
  };
  Reader stalled = synced(kEdges);
  const Reader idle = synced("MATCH (a)-[:X]->(b)");
  Publish({"a E b"});
  Eventually([&] { return stalled.outbox().closed(); });
  EXPECT_EQ(stalled.End(), "SLOW_READER stall-timeout");
  EXPECT_FALSE(idle.outbox().closed());
}

TEST_F(BrokerTest, OverTheBufferLimitEndsTheReaderFurthestBehind) {
  options.limits.max_buffer_bytes = 300'000;
  Restart();
  Reader stalled = client.Subscribe(kEdges);
  Reader live = client.Subscribe(kEdges);
  stalled.Events(1);
  live.Events(1);
  for (int i = 0; !stalled.outbox().closed(); ++i) {
    Publish({std::string(4000, 'a') + " E " + std::to_string(i)});
    ASSERT_EQ(live.Events(1).size(), 1);
    EXPECT_LE(broker->gauges().buffered_bytes, options.limits.max_buffer_bytes);
  }
  EXPECT_EQ(stalled.End(), "SLOW_READER max-buffer-bytes");
  const std::string huge = "MATCH (a)-->(), (b)-->()";
  EXPECT_EQ(Why(client.Query(huge)), "LIMIT_REACHED max-buffer-bytes");
  EXPECT_THAT(Resume("", huge), ElementsAre(HasSubstr("LIMIT_REACHED max-buffer-bytes")));
  EXPECT_EQ(client.Status().subscriptions(), 1);
}

// Following the whole batch would take 8,000 million rows.
TEST_F(BrokerTest, ARunawayStopsCostingWorkInTheMiddleOfABatch) {
  options.limits.max_buffer_bytes = 300'000;
  Restart();
  const std::string runaway = "MATCH (a)-[:E]->(b), (c)-[:E]->(d), (e)-[:E]->(f)";
  Resume("", runaway);
  Reader reader = client.Subscribe(runaway);
  reader.Events(1);
  Publish(Star(2000));
  EXPECT_EQ(reader.End(), "LIMIT_REACHED max-buffer-bytes");
  EXPECT_THAT(Resume("", runaway).back(), HasSubstr("LIMIT_REACHED max-buffer-bytes"));
}

TEST_F(BrokerTest, TheWorkLimitEndsOnlyTheRunaway) {
  options.engine.work_limit = 5000;
  Restart();
  Publish(Star(200));
  const std::string runaway = "MATCH (a)-[:E]->(b), (c)-[:E]->(d)";
  EXPECT_THAT(client.Subscribe(runaway).Events(),
              ElementsAre("error 200 LIMIT_REACHED work-limit"));
  EXPECT_THAT(Resume("", runaway), ElementsAre("error 200 LIMIT_REACHED work-limit"));
  EXPECT_EQ(Why(client.Query(runaway)), "LIMIT_REACHED work-limit");
  Reader both = client.Subscribe(runaway + ", (e)-[:GO]->(f)", "",
                                 "subscriptions { pattern: 'MATCH (a)-[:GO]->(b)' }");
  both.Events(2);
  Publish({"x GO y", "x GO z"});
  EXPECT_THAT(both.Events(3),
              UnorderedElementsAre("+201 x y.", "+202 x z.", "error 201 LIMIT_REACHED work-limit"));
  EXPECT_EQ(client.Status().subscriptions(), 1);
}

TEST_F(BrokerTest, RefusesByNameWhatIsOverALimit) {
  options.limits = {.max_batch_bytes = 100, .max_pattern_bytes = 30, .max_subscriptions = 1};
  Restart();
  EXPECT_EQ(Why(client.Publish(Star(20))), "TOO_LARGE max-batch-bytes");
  EXPECT_EQ(client.Subscribe(kEdges + std::string(20, ' ')).End(),
            "TOO_LARGE max-pattern-bytes @0");
  Resume();
  EXPECT_EQ(client.Subscribe(kEdges).End(), "LIMIT_REACHED max-subscriptions");
  EXPECT_THAT(Resume(), ElementsAre("synced 0"));
  const TestClient other = {broker.get(), {.name = "other"}};
  EXPECT_THAT(other.Subscribe(kEdges).Events(1), ElementsAre("synced 0"));
}

TEST_F(BrokerTest, OverTheMemoryLimitOnlyDeletesPass) {
  options.limits.max_memory = 1 << 30;
  Restart();
  ASSERT_EQ(Why(client.Publish(Numbered("p", 1))), "OK");
  memory = 2ULL << 30;
  Eventually([&] { return !client.Publish({"a E b"}).ok(); });
  EXPECT_EQ(Why(client.Publish({"a E c"})), "LIMIT_REACHED max-memory");
  EXPECT_EQ(client.Subscribe(kEdges).End(), "LIMIT_REACHED max-memory");
  EXPECT_TRUE(client.Publish(Numbered("p", 1))->duplicate());
  Publish({"-a E b", "tick 5"});
  memory = 0;
  Eventually([&] { return client.Publish({"a E c"}).ok(); });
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

TEST_F(BrokerTest, KeepsClientsFromEachOthersSubscriptions) {
  const TestClient ann = {broker.get(), {"ann", false}};
  const TestClient bob = {broker.get(), {"bob", false}};
  const TestClient admin = {broker.get(), {"root", true}};
  Reader durable = ann.Subscribe(kEdges, kDurable);
  durable.Events(1);
  EXPECT_EQ(bob.Subscribe(kEdges, kDurable).End(), "PERMISSION_DENIED @0");
  EXPECT_EQ(admin.Subscribe(kEdges, kDurable).End(), "PERMISSION_DENIED @0");
  EXPECT_EQ(bob.Acknowledge("d", 0), "PERMISSION_DENIED @0");
  EXPECT_EQ(bob.Drop("d"), "PERMISSION_DENIED");
  EXPECT_THAT(bob.List().subscriptions(), IsEmpty());

  Reader namesake = bob.Subscribe(kEdges, "name: 'd'");
  namesake.Events(1);
  EXPECT_EQ(bob.Drop("d"), "OK");
  EXPECT_THAT(namesake.Events(), ElementsAre("error 1 DROPPED"));
  EXPECT_EQ(admin.List().subscriptions(0).owner(), "ann");
  EXPECT_EQ(admin.Drop("d"), "OK");
  EXPECT_THAT(durable.Events(), ElementsAre("error 1 DROPPED"));
  EXPECT_EQ(admin.Drop("d"), "NOT_FOUND");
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

TEST(AuthenticatorTest, ChecksTokensAndRolesAndNeverQuotesAToken) {
  const Authenticator tokens =
      Authenticator::FromTokens("# staff\r\nann publish,subscribe s3cret\r\n\nroot admin t0p\n")
          .value();
  EXPECT_EQ(tokens.Authorize({"Bearer s3cret"}, Role::kPublish)->name, "ann");
  EXPECT_FALSE(tokens.Authorize({"bearer s3cret"}, Role::kAny)->admin);
  EXPECT_TRUE(tokens.Authorize({"Bearer t0p"}, Role::kSubscribe)->admin);
  EXPECT_EQ(Why(tokens.Authorize({"Bearer s3cret"}, Role::kAdmin)), "PERMISSION_DENIED");
  for (const char* header : {"", "Bearer ", "Bearer s3cre", "Bearer s3crets", "s3cret"}) {
    EXPECT_EQ(Why(tokens.Authorize({header, "ann"}, Role::kAny)), "UNAUTHENTICATED") << header;
  }
  for (const char* text : {"", "s3cret", "ann s3cret admin", "a admin s3cret\nb publish s3cret"}) {
    const absl::Status status = Authenticator::FromTokens(text).status();
    EXPECT_FALSE(status.ok());
    EXPECT_THAT(status.ToString(), testing::Not(HasSubstr("s3cret")));
  }
}

}  // namespace
}  // namespace graphsub::server
