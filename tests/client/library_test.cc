#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <future>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "client/cpp/client.h"
#include "client/cpp/data/json.h"
#include "tests/e2e/proxy.h"
#include "tests/e2e/server_process.h"

namespace graphsub::client {
namespace {

using ::testing::ElementsAre;
using ::testing::FieldsAre;
using ::testing::HasSubstr;
using Kind = Event::Kind;

constexpr char kEdges[] = "MATCH (a)-[:T]->(b) RETURN a.id AS a, b.id AS b";

Update Link(int number) { return Update::PutEdge("a" + std::to_string(number), "T", "b"); }
Update TooLate() { return Link(-1).At(*ParseTime("9999-01-01")); }

std::string NextJson(EventStream& stream) {
  const Event* event = stream.Next();
  return event == nullptr ? "end" : ToJson(*event);
}

Client Connect(const std::string& servers) {
  return Client::Connect({.servers = {servers},
                          .connect_timeout = std::chrono::minutes(1),
                          .retry_timeout = std::chrono::minutes(5)})
      .value();
}

// A server behind a proxy, which keeps its address across restarts.
class Library : public testing::Test {
 protected:
  void Start(std::vector<std::string> flags = {"--in-memory"}) {
    flags_ = std::move(flags);
    Restart();
    client_ = Connect(proxy_.address());
  }
  void StartOnDisk() { Start({"--data-dir", folder_ / "data"}); }
  void Restart() {
    proxy_.SetTarget(0);
    server_.emplace(flags_);
    proxy_.SetTarget(server_->port());
  }
  void Freeze() {
    ASSERT_EQ(kill(server_->pid(), SIGSTOP), 0);
    ASSERT_EQ(waitpid(server_->pid(), nullptr, WUNTRACED), server_->pid());
  }
  uint64_t Sequence() { return client_->GetStatus()->sequence; }

  e2e::TempDir folder_;
  std::vector<std::string> flags_;
  std::optional<e2e::ServerProcess> server_;
  e2e::Proxy proxy_;
  std::optional<Client> client_;
};

TEST_F(Library, CarriesEveryKindOfValue) {
  Start();
  ASSERT_TRUE(client_
                  ->Publish({Update::PutVertex("ann").WithLabels({"B", "A"}).Set("l", List{1, "x"}),
                             Update::PutEdge("ann", "T", "bob")
                                 .WithId("t1")
                                 .At(*ParseTime("2026-01-05T10:00:00.5Z"))
                                 .WithEndLabels("C", "D")
                                 .Set("f", 2.0)
                                 .Set("ok", false)})
                  .ok());
  const auto result = client_->Query("MATCH (a)-[e]->(b) RETURN a, e, b.no AS no, $p AS p",
                                     {{"p", List{-1, "", std::chrono::microseconds(5)}}});
  ASSERT_TRUE(result.ok()) << result.status();
  ASSERT_EQ(result->rows.size(), 1);
  EXPECT_EQ(ToJson(result->rows[0]),
            R"({"a":{"id":"ann","labels":["A","B","C"],"properties":{"l":[1,"x"]}},)"
            R"("e":{"src":"ann","type":"T","dst":"bob","id":"t1","time":"2026-01-05T10:00:00.5Z",)"
            R"("properties":{"f":2.0,"ok":false}},"no":null,"p":[-1,"","PT0.000005S"]})");
  EXPECT_EQ(result->rows[0]["e"].as_edge().id, "t1");
}

TEST_F(Library, ExportsEveryKindOfProperty) {
  Start();
  const Update put =
      Update::PutVertex("v")
          .WithLabels({"A"})
          .Set("day", std::chrono::year(2024) / 2 / 29)
          .Set("map", Map{{{"a", List{Time(), nullptr}}, {"b", Map()}}})
          .Set("term", Period{.months = -1, .rest = std::chrono::hours(49)})
          .Set("zoned",
               ZonedTime{.time = Time(), .offset = std::chrono::hours(1), .zone = "Europe/Oslo"});
  ASSERT_TRUE(client_->Publish({put}).ok());
  std::vector<Update> exported;
  const absl::StatusOr<uint64_t> sequence = client_->Export([&](const Update& update) {
    exported.push_back(update);
    std::ranges::sort(exported.back().properties, {}, &Property::name);
    return absl::OkStatus();
  });
  EXPECT_EQ(sequence.value_or(0), 1) << sequence.status();
  EXPECT_THAT(exported, ElementsAre(put));
  EXPECT_THAT(client_->GetNames().value().labels, ElementsAre("A"));
}

TEST_F(Library, APublisherCutsBatchesOnlyBetweenTransactions) {
  Start({"--in-memory", "--max-batch-bytes", "1KiB", "--max-update-bytes", "1KiB"});
  EventStream stream =
      client_->Subscribe({.pattern = "MATCH ()-[:T]->() RETURN count(*) AS n"}, {.until = 700})
          .value();
  Publisher publisher = client_->NewPublisher({.batch_updates = 200});
  for (int i = 1; i <= 700; ++i) {
    Update update = Link(i);
    update.continues = i % 7 != 0;
    ASSERT_TRUE(publisher.Add(update).ok());
  }
  ASSERT_TRUE(publisher.Flush().ok());
  int64_t expected = 0;
  while (const Event* event = stream.Next()) {
    if (event->kind != Kind::kAdded) continue;
    EXPECT_EQ(event->row["n"], Value(expected));
    expected += 7;
  }
  EXPECT_EQ(expected, 707);
}

TEST_F(Library, APublisherLeavesOutAllOfABadTransaction) {
  Start({"--in-memory", "--max-batch-bytes", "1KiB", "--max-update-bytes", "1KiB"});
  std::vector<uint64_t> refused;
  Publisher publisher = client_->NewPublisher({.on_refused = [&](uint64_t tag, const auto&) {
    refused.push_back(tag);
    return tag < 3;
  }});
  std::vector<Update> invalid = {Link(1), Update::PutVertex(""), Link(2)};
  EXPECT_EQ(GetErrorDetails(publisher.AddTransaction(invalid)).index, 1);
  MakeTransaction(invalid);
  EXPECT_TRUE(publisher.Add(invalid[0]).ok());
  EXPECT_FALSE(publisher.Add(invalid[1]).ok());
  EXPECT_FALSE(publisher.Add(invalid[2]).ok());

  const std::vector<Update> late = {Link(3), TooLate(), Link(4)};
  ASSERT_TRUE(publisher.AddTransaction(late, 1).ok());
  ASSERT_TRUE(publisher.AddTransaction(std::vector(200, Link(5)), 2).ok());
  ASSERT_TRUE(publisher.Add(Link(6)).ok());
  ASSERT_TRUE(publisher.AddTransaction(late, 3).ok());
  EXPECT_TRUE(absl::IsInvalidArgument(publisher.Flush()));
  EXPECT_THAT(refused, ElementsAre(1, 2, 3));
  EXPECT_EQ(Sequence(), 1);
}

TEST_F(Library, ResumesAcrossAReplacementThatItMissed) {
  StartOnDisk();
  ASSERT_TRUE(client_->PublishTransaction({Link(1), Link(1)}).ok());
  EventStream stream =
      client_->Subscribe({.pattern = kEdges, .name = "d", .snapshot = false, .durable = true})
          .value();
  EXPECT_THAT(NextJson(stream), HasSubstr("synced"));
  proxy_.SetTarget(0);
  proxy_.Cut();
  ASSERT_TRUE(Connect(server_->address())
                  .ReplaceSubscription({.name = "d", .pattern = "MATCH ()-[:T]->(to)"})
                  .ok());
  Restart();
  EXPECT_THAT(NextJson(stream), HasSubstr(R"("sequence":3,"row":{"a":"a1","b":"b"})"));
  EXPECT_THAT(NextJson(stream), HasSubstr(R"("sequence":3,"row":{"to":"b"})"));
}

TEST_F(Library, GivesSnapshotSyncedAndChanges) {
  Start();
  ASSERT_TRUE(client_->Publish({Link(1)}).ok());
  EventStream stream = client_->Subscribe({.pattern = kEdges, .name = "s"}, {.until = 2}).value();
  EXPECT_EQ(client_->ListSubscriptions()->at(0).name, "s");
  EXPECT_THAT(client_->ExplainSubscription("s")->columns, ElementsAre("a", "b"));
  ASSERT_TRUE(client_->Publish({Update::DeleteVertex("b"), Link(2)}).ok());
  EXPECT_EQ(NextJson(stream), R"({"event":"added","subscription":"s","sequence":1,)"
                              R"("snapshot":true,"row":{"a":"a1","b":"b"}})");
  EXPECT_EQ(NextJson(stream), R"({"event":"synced","subscription":"s","sequence":1})");
  EXPECT_EQ(NextJson(stream),
            R"({"event":"removed","subscription":"s","sequence":2,"row":{"a":"a1","b":"b"}})");
  EXPECT_EQ(NextJson(stream), "end");
  EXPECT_TRUE(stream.status().ok());
}

TEST_F(Library, NamesTheUpdateOrPatternAtFault) {
  Start();
  for (const Update& bad : {TooLate(), Update::PutEdge("a", "", "b")}) {
    const ErrorDetails details = GetErrorDetails(client_->Publish({Link(1), bad}).status());
    EXPECT_EQ(details.reason, ErrorReason::kInvalidUpdate);
    EXPECT_EQ(details.index, 1);
  }
  EXPECT_EQ(Sequence(), 0);
  const auto stream = client_->SubscribeAll(
      {{.pattern = kEdges, .name = "d", .durable = true}, {.pattern = "MATCH (a"}});
  EXPECT_EQ(GetErrorDetails(stream.status()).reason, ErrorReason::kInvalidPattern);
  EXPECT_EQ(GetErrorDetails(stream.status()).index, 1);
}

TEST_F(Library, PublisherStopsExactlyBeforeARefusedUpdate) {
  Start();
  Publisher publisher = client_->NewPublisher({.batch_updates = 7});
  for (int i = 1; i <= 200; ++i) publisher.Add(i == 60 ? TooLate() : Link(i), i).IgnoreError();
  EXPECT_TRUE(absl::IsInvalidArgument(publisher.Flush()));
  EXPECT_EQ(publisher.summary().published, 59);
  EXPECT_EQ(publisher.summary().last_tag, 59);
  EXPECT_EQ(publisher.summary().in_doubt, 0);
  EXPECT_EQ(Sequence(), 59);
}

TEST_F(Library, PublisherSkipsRefusalsAndSplitsWhatIsTooLarge) {
  Start({"--in-memory", "--max-batch-bytes", "2000"});
  std::vector<uint64_t> refused;
  Publisher publisher =
      client_->NewPublisher({.on_refused = [&](uint64_t tag, const absl::Status&) {
        refused.push_back(tag);
        return true;
      }});
  for (int i = 0; i <= 1000; ++i) ASSERT_TRUE(publisher.Add(i % 500 ? Link(i) : TooLate(), i).ok());
  ASSERT_TRUE(publisher.Add(Link(0).Set("large", std::string(3000, 'x')), 1001).ok());
  ASSERT_TRUE(publisher.Flush().ok());
  EXPECT_THAT(refused, ElementsAre(0, 500, 1000, 1001));
  EXPECT_EQ(Sequence(), 998);
}

TEST_F(Library, PublisherOutlivesBeingForgotten) {
  Start({"--in-memory", "--max-producers", "1"});
  Publisher publisher = client_->NewPublisher();
  for (int i = 0; i < 3; ++i) {
    ASSERT_TRUE(publisher.Add(Link(i)).ok());
    ASSERT_TRUE(publisher.Flush().ok());
    ASSERT_TRUE(client_->Publish({Link(i)}).ok());
  }
  EXPECT_EQ(Sequence(), 6);
}

// The server keeps an evicted producer's last number, and so knows that the batch is a new one.
TEST_F(Library, AnEvictedPublisherAppliesALostBatchOnce) {
  Start({"--data-dir", folder_ / "data", "--max-producers", "1"});
  Publisher publisher = client_->NewPublisher({.batch_updates = 1});
  ASSERT_TRUE(publisher.Add(Link(1)).ok() && publisher.Flush().ok());
  Freeze();
  ASSERT_TRUE(publisher.Add(Link(2)).ok());
  proxy_.SetTarget(0);
  server_.emplace(flags_);
  ASSERT_TRUE(Connect(server_->address()).Publish({Link(3)}).ok());
  proxy_.SetTarget(server_->port());
  EXPECT_TRUE(publisher.Flush().ok());
  EXPECT_EQ(publisher.summary().published, 2);
  EXPECT_EQ(Sequence(), 3);
}

TEST_F(Library, CancelledPublisherSaysWhatIsInDoubt) {
  Start();
  Publisher publisher = client_->NewPublisher({.batch_updates = 1});
  ASSERT_TRUE(publisher.Add(Link(1)).ok());
  ASSERT_TRUE(publisher.Flush().ok());
  Freeze();
  ASSERT_TRUE(publisher.Add(Link(2)).ok());
  publisher.Cancel();
  EXPECT_TRUE(absl::IsCancelled(publisher.Flush()));
  EXPECT_EQ(publisher.summary().published, 1);
  EXPECT_EQ(publisher.summary().in_doubt, 1);
}

TEST_F(Library, EachEventComesOnceDespiteCutsAndCrashes) {
  constexpr int kUpdates = 6000;
  StartOnDisk();
  // Each update gives three rows, so that a cut can fall within a sequence.
  ASSERT_TRUE(client_
                  ->Publish({Update::PutEdge("b", "U", "x"), Update::PutEdge("b", "U", "y"),
                             Update::PutEdge("b", "U", "z")})
                  .ok());
  EventStream stream =
      client_
          ->Subscribe({.pattern = "MATCH (a)-[:T]->()-[:U]->(c)", .name = "d", .durable = true},
                      {.until = kUpdates + 3})
          .value();
  std::future<std::vector<uint64_t>> sequences = std::async(std::launch::async, [&] {
    std::vector<uint64_t> seen;
    while (const Event* event = stream.Next()) seen.push_back(event->sequence);
    return seen;
  });

  Publisher publisher = client_->NewPublisher({.batch_updates = 10});
  std::vector<uint64_t> expected = {3};
  for (int i = 1; i <= kUpdates; ++i) {
    ASSERT_TRUE(publisher.Add(Link(i)).ok());
    expected.insert(expected.end(), 3, i + 3);
    if (i % 300 == 0) proxy_.Cut();
    if (i % 2500 == 0) Restart();
  }
  ASSERT_TRUE(publisher.Flush().ok());
  EXPECT_EQ(publisher.summary().last_sequence, kUpdates + 3);
  EXPECT_EQ(Sequence(), kUpdates + 3);
  EXPECT_EQ(sequences.get(), expected);
  EXPECT_TRUE(stream.status().ok()) << stream.status();
}

TEST_F(Library, OnlyDurableSubscriptionsSurviveACut) {
  Start();
  EventStream stream = client_
                           ->SubscribeAll({{.pattern = kEdges, .name = "transient"},
                                           {.pattern = kEdges, .name = "kept", .durable = true}})
                           .value();
  for (int i = 0; i < 2; ++i) ASSERT_EQ(stream.Next()->kind, Kind::kSynced);
  proxy_.Cut();
  EXPECT_THAT(NextJson(stream), HasSubstr(R"("event":"error","subscription":"transient")"));
  ASSERT_TRUE(client_->Publish({Link(1)}).ok());
  EXPECT_THAT(NextJson(stream), HasSubstr(R"("event":"added","subscription":"kept")"));
  EXPECT_TRUE(absl::IsUnavailable(stream.status()));
}

TEST_F(Library, AServerThatHasLostItsStoreIsNoticed) {
  Start();
  EventStream stream =
      client_->Subscribe({.pattern = kEdges, .name = "d", .durable = true}).value();
  Publisher publisher = client_->NewPublisher();
  ASSERT_TRUE(publisher.Add(Link(1)).ok() && publisher.Flush().ok());
  Restart();
  ASSERT_TRUE(publisher.Add(Link(2)).ok());
  EXPECT_EQ(GetErrorDetails(publisher.Flush()).reason, ErrorReason::kWrongStore);
  while (stream.Next() != nullptr) {
  }
  EXPECT_EQ(GetErrorDetails(stream.status()).reason, ErrorReason::kWrongStore);
}

TEST_F(Library, AcknowledgesOnlyWholeSequencesThatWereHandedOver) {
  Start();
  const Subscription wanted{.pattern = kEdges, .name = "d", .durable = true};
  EventStream first = client_->Subscribe(wanted).value();
  ASSERT_TRUE(client_->Publish({Link(1), Link(2), Update::DeleteVertex("b")}).ok());
  while (first.Next()->sequence < 3) {
  }
  ASSERT_TRUE(first.Acknowledge().ok());

  EventStream second = client_->Subscribe(wanted, {.until = 3}).value();
  std::vector<uint64_t> sequences;
  while (const Event* event = second.Next()) sequences.push_back(event->sequence);
  EXPECT_THAT(sequences, ElementsAre(2, 3, 3));
  while (first.Next() != nullptr) {
  }
  EXPECT_EQ(GetErrorDetails(first.status()).reason, ErrorReason::kTakenOver);
}

TEST_F(Library, ADroppedSubscriptionAcknowledgesNothingOfItsSuccessor) {
  Start();
  const Client direct = Connect(server_->address());
  ASSERT_TRUE(direct.Publish({Link(1)}).ok());
  for (const ErrorReason reason : {ErrorReason::kDropped, ErrorReason::kNotFound}) {
    const std::string name = reason == ErrorReason::kDropped ? "attached" : "away";
    EventStream old =
        client_->Subscribe({.pattern = "MATCH (a:Other)", .name = name, .durable = true}).value();
    ASSERT_EQ(old.Next()->kind, Kind::kSynced);
    if (reason == ErrorReason::kNotFound) {
      proxy_.SetTarget(0);
      proxy_.Cut();
      while (direct.ListSubscriptions()->back().attached) std::this_thread::yield();
    }
    ASSERT_EQ(direct.DropSubscription(name).value(), 1);
    proxy_.SetTarget(server_->port());
    ASSERT_EQ(GetErrorDetails(old.Next()->error).reason, reason);

    ASSERT_TRUE(direct.Subscribe({.pattern = kEdges, .name = name, .durable = true}).ok());
    EXPECT_TRUE(old.Acknowledge().ok());
    EXPECT_EQ(direct.ListSubscriptions()->back().acknowledged_sequence, std::nullopt) << name;
  }
}

TEST_F(Library, TellsSubscriptionsApartAndAcknowledgesAnySequence) {
  Start();
  const Subscription durable{.pattern = kEdges, .name = "d", .durable = true};
  ASSERT_TRUE(client_->Subscribe(durable).ok());
  ASSERT_TRUE(client_->Publish({Link(1), Link(2)}).ok());
  EventStream stream =
      client_->SubscribeAll({{.pattern = "MATCH (v:None)"}, durable}, {.until = 2}).value();
  std::vector<Started> started(2);
  while (const Event* event = stream.Next()) {
    EXPECT_EQ(event->index, event->subscription == "d" ? 1 : 0);
    if (event->kind == Kind::kSynced) started.at(event->index) = *event->started;
  }
  EXPECT_THAT(started,
              ElementsAre(FieldsAre(ElementsAre("v"), ElementsAre(HasSubstr("None")), false),
                          FieldsAre(ElementsAre("a", "b"), ElementsAre(), true)));
  EXPECT_FALSE(client_->Acknowledge({.name = "d", .sequence = 2, .store_id = "other"}).ok());
  EXPECT_TRUE(client_->Acknowledge({.name = "d", .sequence = 1}).ok());
  EXPECT_EQ(client_->ListSubscriptions()->front().acknowledged_sequence, 1);
}

TEST_F(Library, ReportsProgressAndCanBeCancelled) {
  Start();
  EventStream stream =
      client_->Subscribe({.pattern = kEdges}, {.progress_interval = std::chrono::milliseconds(10)})
          .value();
  ASSERT_TRUE(client_->Publish({Update::PutVertex("v")}).ok());
  while (NextJson(stream) != R"({"event":"progress","sequence":1})")
    ASSERT_TRUE(stream.status().ok());
  EXPECT_FALSE(stream.Wait(std::chrono::milliseconds(30)));
  const std::jthread canceller([&] { stream.Cancel(); });
  EXPECT_EQ(stream.Next(), nullptr);
  EXPECT_TRUE(stream.status().ok());
}

TEST_F(Library, ABackupHoldsTheGraphAndTheCursors) {
  StartOnDisk();
  const std::vector<Update> updates = {Link(1), Link(2)};
  const BatchId id{.producer_id = "p", .cursor = "line 2"};
  EXPECT_FALSE(client_->Publish(updates, id)->duplicate);
  EXPECT_TRUE(client_->Publish(updates, id)->duplicate);
  EXPECT_EQ(client_->Backup(folder_ / "copy/").value().sequence, 2);
  EXPECT_TRUE(absl::IsInvalidArgument(client_->Backup(folder_ / "copy").status()));

  Start({"--data-dir", folder_ / "copy"});
  EXPECT_EQ(client_->GetStatus()->edges, 2);
  EXPECT_EQ(client_->GetProducer("p")->cursor, "line 2");
}

TEST_F(Library, ANamedProducerGoesOnFromItsMarkUntilItIsDropped) {
  Start();
  const BatchId first = client_->GetProducer("p")->Next("one");
  ASSERT_TRUE(client_->Publish({Link(1), Link(2)}, first).ok());
  ASSERT_TRUE(client_->Publish({Link(3)}, first.Next("two")).ok());
  const ServerStatus status = client_->GetStatus().value();
  EXPECT_TRUE(status.not_serving.ok());
  EXPECT_THAT(*client_->GetProducer("p"), FieldsAre("p", 2, "two", 3, status.store_id));
  EXPECT_TRUE(client_->DropProducer("p").ok());
  EXPECT_THAT(*client_->GetProducer("p"), FieldsAre("p", 0, "", 0, status.store_id));
  EXPECT_TRUE(absl::IsNotFound(client_->DropProducer("p")));
}

TEST_F(Library, ResumesAndAcknowledgesOnARestoredServer) {
  StartOnDisk();
  EventStream stream =
      client_->Subscribe({.pattern = kEdges, .name = "d", .durable = true}).value();
  const std::string first_store = stream.store_id();
  ASSERT_TRUE(client_->Backup(folder_ / "copy").ok());
  flags_ = {"--data-dir", folder_ / "copy"};
  Restart();
  ASSERT_TRUE(client_->Publish({Link(1)}).ok());
  EXPECT_THAT(NextJson(stream), HasSubstr("synced"));
  EXPECT_THAT(NextJson(stream), HasSubstr("added"));
  EXPECT_NE(stream.store_id(), first_store);
  EXPECT_TRUE(stream.Acknowledge().ok());
}

TEST_F(Library, MovesOnFromAServerThatDoesNotAnswer) {
  Start();
  const e2e::Proxy closed;
  EXPECT_TRUE(absl::IsUnavailable(Client::Connect({.servers = {closed.address()}}).status()));
  const Client client =
      Client::Connect({.servers = {closed.address(), proxy_.address(), server_->address()},
                       .connect_timeout = std::chrono::minutes(1)})
          .value();
  EXPECT_EQ(client.GetStatus()->address, proxy_.address());
  proxy_.SetTarget(0);
  proxy_.Cut();
  while (client.GetStatus().value().address != server_->address()) {
  }
  EXPECT_TRUE(client.Publish({Link(1)}).ok());
}

}  // namespace
}  // namespace graphsub::client
