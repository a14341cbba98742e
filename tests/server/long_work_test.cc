// Work that takes long must not hold up the rest.

#include <future>

#include "tests/server/fixture.h"

namespace graphsub::server {
namespace {

using LongWorkTest = BrokerFixture;

// Visits every pair of E edges for each GO edge, and gives no row.
constexpr char kPairs[] =
    "MATCH (g)-[:GO]->(), ()-[:E]->(b), ()-[:E]->(d) WHERE g.id + b.id + d.id = ''";

TEST_F(LongWorkTest, UpdatesPassASlowQueryAndClosingCancelsIt) {
  options.engine.work_limit = 0;
  Restart();
  Lines edges;
  for (int i = 0; i < 6000; ++i) edges.push_back("v" + std::to_string(i) + " E x");
  Publish(edges);
  v1::QueryRequest request;
  request.set_pattern("MATCH (a)-[:E]->(), (b)-[:E]->() WHERE size(a.id + b.id) = 0");
  const Reader slow(broker->Query({}, request));
  Eventually([&] { return client.Status().streams() == 1; });
  Reader live = client.Subscribe("MATCH (a)-[:PING]->(b)");
  Publish({"p PING q"});
  EXPECT_THAT(live.Events(2), testing::Contains(HasSubstr("p q")));
  EXPECT_EQ(slow.outbox().buffered_bytes(), 0) << "the query has ended already";
}

TEST_F(LongWorkTest, ASlicedSnapshotAndTheChangesAfterItAddUp) {
  Publish(Star(5000));
  Reader reader = client.Subscribe(kEdges);
  for (int i = 0; i < 100; ++i) Publish({"-hub E v" + std::to_string(i)});
  Lines events;
  while (events.empty() || !events.back().starts_with("synced"))
    events.push_back(reader.Events(1).at(0));
  const size_t deleted = std::stoul(events.back().substr(7)) - 5000;
  EXPECT_EQ(events.size() - 1, 5000 - deleted);
  EXPECT_THAT(reader.Events(100 - deleted), testing::Each(testing::StartsWith("-")));
}

TEST_F(LongWorkTest, AnExportIsTheGraphAtOneSequenceWhileUpdatesAndCheckpointsGoOn) {
  options.checkpoint_bytes = 0;
  Restart();
  Publish(Star(5000));
  ASSERT_EQ(
      Why(client.Publish(FromText<v1::Batch>(
          "updates { src: 'a' type: 'F' dst: 'b' src_label: 'S' dst_label: 'D' time_micros: 7 }"
          "updates { vertex: 'alone' } updates { tick_micros: 9 }"))),
      "OK");
  auto exporting = std::async(std::launch::async, [&] { return client.Export(); });
  for (int i = 0; i < 100; ++i) Publish({"-hub E v" + std::to_string(i)});
  const v1::ExportResponse exported = exporting.get();

  const auto other = Broker::Open({}, std::make_unique<MemoryStore>()).value();
  const TestClient copy = {other.get()};
  v1::Batch batch;
  *batch.mutable_updates() = exported.updates();
  ASSERT_EQ(Why(copy.Publish(batch)), "OK");
  EXPECT_EQ(copy.Status().edges(), 5001 - (exported.sequence() - 5003));
  EXPECT_EQ(copy.Status().clock_micros(), 9);
  EXPECT_THAT(*copy.Query("MATCH (a:S)-[:F]->(b:D), (c {id: 'alone'})"), ElementsAre("a b alone"));
  ASSERT_EQ(Why(copy.Publish({"-a F b"})), "OK");
  EXPECT_THAT(*copy.Query("MATCH (a:S)"), IsEmpty());
}

class BusyTest : public BrokerFixture {
 public:
  // Starts a batch that would take many minutes, although no update reaches the work limit.
  std::future<std::string> StartCostlyBatch() {
    Restart();
    Resume("", kPairs);
    Publish(Star(100));
    Lines lines;
    for (int i = 0; i < 20'000; ++i) lines.push_back("g" + std::to_string(i) + " GO x");
    return std::async(std::launch::async, [this, lines] { return Why(client.Publish(lines)); });
  }
};

TEST_F(BusyTest, StatusListAndDropAnswerInsideALongBatch) {
  std::future<std::string> batch = StartCostlyBatch();
  Eventually([&] { return client.List().subscriptions(0).busy(); });
  auto status = std::async(std::launch::async, [&] { return client.Status(); });
  const auto census = Await<Census>([&](auto reply) { broker->TakeCensus(std::move(reply)); });
  EXPECT_THAT(census->busy, ElementsAre("d"));
  EXPECT_EQ(status.get().sequence(), 100);
  EXPECT_EQ(client.Drop("d"), "OK");
  EXPECT_EQ(batch.get(), "OK");
  Restart();
  EXPECT_EQ(client.Status().sequence(), 20'100);
}

TEST_F(BusyTest, TheBudgetEndsWhatTheWorkLimitLetsPass) {
  options.limits.work_budget = 1'000'000;
  EXPECT_EQ(StartCostlyBatch().get(), "OK");
  EXPECT_THAT(Resume("", kPairs).back(), HasSubstr("LIMIT_REACHED work-budget"));
}

}  // namespace
}  // namespace graphsub::server
