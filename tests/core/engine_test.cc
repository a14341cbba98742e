// What the engine promises beyond right answers: sharing, bounded work and freeing. Work is counted
// in steps, so none of this depends on time. The random comparison checks the answers.

#include "core/engine.h"

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace graphsub {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::string Name(const char* prefix, int number) { return prefix + std::to_string(number); }

class EngineTest : public ::testing::Test, public EventSink {
 protected:
  void OnRow(SubscriptionId id, uint64_t, Change change, Row) override {
    rows_[id] += change == Change::kAdded ? 1 : -1;
    if (id == unwanted_) engine_.Abandon(id);
  }
  void OnError(SubscriptionId id, uint64_t sequence, const absl::Status& reason) override {
    errors_[id] = std::to_string(sequence) + ": " + reason.ToString();
  }

  SubscriptionId Subscribe(const std::string& text, const Parameters& parameters = {}) {
    EXPECT_EQ(engine_.Subscribe(++last_id_, *Pattern::Compile(text), parameters, this),
              absl::OkStatus());
    return last_id_;
  }
  void Apply(const Update& update) {
    UpdateBatch batch;
    batch.Add(update);
    engine_.Apply(batch, *this);
  }
  void Put(const std::string& src, const char* type, const std::string& dst, Value x = {}) {
    const Property property{Value::String("x"), std::move(x)};
    Apply({.src = src, .type = type, .dst = dst, .properties = {&property, 1}});
  }
  void PutVertex(const std::string& id, Value x) {
    const Property property{Value::String("x"), std::move(x)};
    Apply({.kind = UpdateKind::kPutVertex, .src = id, .properties = {&property, 1}});
  }

  // The steps that the subscription takes during `change`.
  uint64_t WorkOf(SubscriptionId id, const std::function<void()>& change) {
    const uint64_t before = engine_.statistics(id)->work;
    change();
    return engine_.statistics(id)->work - before;
  }
  std::vector<std::string> PathsOf(SubscriptionId id) {
    std::vector<std::string> paths;
    const Explanation explanation = *engine_.Explain(id);
    for (const Explanation::Path& path : explanation.paths) {
      paths.emplace_back();
      for (const Explanation::Node& node : path.nodes) paths.back() += node.step;
    }
    return paths;
  }

  Engine engine_;
  SubscriptionId last_id_ = 0;
  std::optional<SubscriptionId> unwanted_;  // Abandoned at its first row.
  std::map<SubscriptionId, int64_t> rows_;
  std::map<SubscriptionId, std::string> errors_;
};

TEST_F(EngineTest, RootsAPathAtItsConstantAndSharesItsPrefix) {
  Put("ann", "POSTED", "p");
  Put("f", "MODERATES", "ann");
  const SubscriptionId first = Subscribe("MATCH (f)-[:MODERATES]->(u)-[:POSTED]->({id: 'p'})");
  const uint64_t nodes = engine_.statistics().trie_nodes;
  const SubscriptionId second = Subscribe("MATCH ({id: 'p'})<-[:POSTED]-(x)-[:KNOWS]-(y)");

  EXPECT_THAT(PathsOf(first), ElementsAre("({id: 'p'})<-[:POSTED]-<-[:MODERATES]-"));
  EXPECT_THAT(PathsOf(second), ElementsAre("({id: 'p'})<-[:POSTED]--[:KNOWS]-"));
  EXPECT_EQ(engine_.statistics().trie_nodes, nodes);
  const Explanation::Node shared = engine_.Explain(second)->paths[0].nodes[1];
  EXPECT_EQ(shared.id, engine_.Explain(first)->paths[0].nodes[1].id);
  EXPECT_EQ(shared.variable, "x");
  EXPECT_EQ(shared.view_size, 1);
  EXPECT_EQ(shared.patterns, 2);
}

TEST_F(EngineTest, ExplainCountsEachSubscriptionOfANodeOnce) {
  const std::string text = "MATCH (a:A)-[r:T]->(b) WHERE r.x > $x AND NOT (a)-[:T]->(:A)";
  const auto users = [&] { return engine_.Explain(1)->paths[0].nodes[0].patterns; };
  Subscribe(text, {{"x", Value::Int(1)}});
  EXPECT_EQ(users(), 1);
  Subscribe(text, {{"x", Value::Int(1)}});
  EXPECT_EQ(users(), 2);
  Subscribe(text, {{"x", Value::Int(2)}});
  EXPECT_EQ(users(), 3);
  engine_.Unsubscribe(2);
  EXPECT_EQ(users(), 2);
}

TEST_F(EngineTest, AnAbandonedSubscriptionEndsWithinTheBatchAndKeepsItsStatistics) {
  const SubscriptionId id = Subscribe("MATCH (a)-->(b)");
  unwanted_ = id;
  UpdateBatch batch;
  for (const char* dst : {"b", "c", "d"}) batch.Add({.src = "a", .type = "T", .dst = dst});
  engine_.Apply(batch, *this);

  EXPECT_EQ(rows_[id], 1);
  EXPECT_EQ(engine_.statistics().subscriptions + engine_.statistics().operators, 0);
  EXPECT_FALSE(engine_.Explain(id));
  ASSERT_TRUE(engine_.statistics(id));
  EXPECT_EQ(engine_.statistics(id)->added, 1);
  EXPECT_GT(engine_.statistics(id)->work, 0);
  engine_.Unsubscribe(id);
  EXPECT_FALSE(engine_.statistics(id));
}

TEST_F(EngineTest, AnIdIsFreeAgainAfterUnsubscribing) {
  const Pattern pattern = *Pattern::Compile("MATCH (a)-->(b)");
  ASSERT_TRUE(engine_.Subscribe(1, pattern, {}, this).ok());
  EXPECT_TRUE(absl::IsAlreadyExists(engine_.Subscribe(1, pattern, {}, this)));
  engine_.Abandon(1);
  engine_.Unsubscribe(1);
  ASSERT_TRUE(engine_.Subscribe(1, pattern, {}, this).ok());
  Put("a", "T", "b");
  EXPECT_EQ(rows_[1], 1);
}

TEST_F(EngineTest, ExplainingLeavesNothingBehind) {
  const auto explanation = engine_.Explain(*Pattern::Compile("MATCH (:A {x: 1})-->()-->()"), {});
  ASSERT_TRUE(explanation.ok());
  EXPECT_TRUE(explanation->asleep);
  EXPECT_EQ(explanation->paths[0].nodes[0].step, "(:A {x: 1})");
  EXPECT_EQ(explanation->paths[0].nodes[0].patterns, 0);
  EXPECT_EQ(engine_.statistics().trie_nodes + engine_.statistics().operators, 0);
}

TEST_F(EngineTest, PatternsThatDifferInNamesOrALaterThresholdShareTheirStages) {
  Subscribe("MATCH (a)-[:T]->(b) WITH a, count(b) AS n WHERE n >= 2 RETURN a.id");
  const uint64_t operators = engine_.statistics().operators;
  const std::string renamed = "MATCH (x)-[:T]->(y) WITH x, count(y) AS m WHERE m >= $k RETURN x.id";
  Subscribe(renamed, {{"k", Value::Int(2)}});
  EXPECT_EQ(engine_.statistics().operators, operators);
  Subscribe(renamed, {{"k", Value::Int(3)}});
  EXPECT_EQ(engine_.statistics().operators, operators + 1);
}

TEST_F(EngineTest, APatternSleepsUntilEachPartHasMatched) {
  const SubscriptionId id = Subscribe("MATCH ({id: 'a'})-[:T]->(v)-[:T]->({id: 'z'}), (v)-->(w)");
  const auto near_misses = [&] {
    for (int i = 0; i < 100; ++i) Put("a", "T", Name("v", i));
    Put("elsewhere", "T", "z");
  };
  EXPECT_EQ(WorkOf(id, near_misses), 0);
  EXPECT_TRUE(engine_.Explain(id)->asleep);

  Put("v7", "T", "z");
  Put("v7", "U", "w");
  EXPECT_FALSE(engine_.Explain(id)->asleep);
  EXPECT_EQ(rows_[id], 1);
}

TEST_F(EngineTest, AnEdgeFarFromAnyPathCostsAPatternNothing) {
  Put("a", "T", "b");
  const SubscriptionId id = Subscribe("MATCH ({id: 'a'})-[:T]->()-[:T]->(c)");
  EXPECT_EQ(WorkOf(id, [&] { Put("x", "T", "y"); }), 0);
  EXPECT_GT(WorkOf(id, [&] { Put("b", "T", "y"); }), 0);
}

TEST_F(EngineTest, APropertyThatNobodyReadsCostsNothing) {
  Put("a", "T", "b");
  const SubscriptionId id = Subscribe("MATCH (a)-[r]->(b) WHERE a.y = b.y OR r.y RETURN a.id");
  EXPECT_EQ(WorkOf(id, [&] { PutVertex("a", Value::Int(1)); }), 0);
  EXPECT_EQ(WorkOf(id, [&] { Put("a", "T", "b", Value::Int(1)); }), 0);
}

TEST_F(EngineTest, AChangeThatNoFilterMindsCostsNothing) {
  for (int i = 0; i < 20; ++i) {
    Apply({.src = Name("v", i), .type = "T", .dst = "h", .dst_label = "Hub"});
  }
  PutVertex("h", Value::Int(6));
  const SubscriptionId id = Subscribe("MATCH (a)-[:T]->(h:Hub)<-[:T]-(b) WHERE h.x > 5");
  EXPECT_EQ(WorkOf(id, [&] { Apply({.src = "z", .type = "U", .dst = "h", .dst_label = "Seen"}); }),
            0);
  EXPECT_EQ(WorkOf(id, [&] { PutVertex("h", Value::Int(7)); }), 0);
  EXPECT_EQ(rows_[id], 20 * 19);
  PutVertex("h", Value::Int(5));
  EXPECT_EQ(rows_[id], 0);
}

// Each pattern is given the same change on a graph that grows tenfold in between.
TEST_F(EngineTest, WorkFollowsTheChangeAndNotTheGraph) {
  for (const char* pattern : {
           "MATCH (a)-[:T]->(hub) RETURN hub.id, count(DISTINCT a), max(a.id)",
           "MATCH (hub {id: 'hub'}) RETURN COUNT { ()-[:T]->(hub) } AS n",
           "MATCH (a)-[:T]->(hub) WHERE NOT EXISTS { (hub)-[:U]->(a) }",
           "MATCH (a)-[:T]->(hub) OPTIONAL MATCH (a)-[:U]->(), (hub)-[:T]->()",
           "MATCH (a)-[:T]->(), (b) WHERE b.x = a.id",
           "MATCH (a)-[:T]->(b)-[:T]->(c)-[:T]->(a)",
           "MATCH (a)-[:T]->(), ()-[:RARE]->()",
       }) {
    Subscribe(pattern);
  }
  Put("rare", "RARE", "rare");
  std::map<SubscriptionId, std::vector<uint64_t>> work;
  int spokes = 0;
  for (const int size : {500, 5000}) {
    while (spokes < size) Put(Name("spoke", spokes++), "T", "hub");
    for (SubscriptionId id = 1; id <= last_id_; ++id) {
      work[id].push_back(WorkOf(id, [&] {
        Put("new", "T", "hub");
        Apply({.kind = UpdateKind::kDeleteEdge, .src = "new", .type = "T", .dst = "hub"});
      }));
    }
  }
  for (const auto& [id, steps] : work) EXPECT_LE(steps[1], steps[0] + 100) << "pattern " << id;
}

TEST_F(EngineTest, ALookupByIdFindsTextAndTheIntegerThatItSpells) {
  PutVertex("text", Value::String("42"));
  PutVertex("integer", Value::Int(42));
  PutVertex("float", Value::Float(42));
  const SubscriptionId id = Subscribe("MATCH (a)-[:T]->(), (b) WHERE b.x = a.id");
  Put("042", "T", "z");
  EXPECT_EQ(rows_[id], 0);
  Put("42", "T", "z");
  EXPECT_EQ(rows_[id], 2);
}

TEST_F(EngineTest, DroppingFreesOnlyWhatNobodyElseUses) {
  Put("a", "T", "b");
  Put("b", "T", "c");
  const SubscriptionId kept = Subscribe("MATCH ({id: 'a'})-[:T]->()-[:T]->(c)");
  const EngineStatistics before = engine_.statistics();
  engine_.Unsubscribe(Subscribe("MATCH ({id: 'a'})-[:T*1..4]->(c) WHERE NOT (c)-->() WITHIN 1h"));
  engine_.Unsubscribe(Subscribe("MATCH ({id: 'a'})-[:T*1..4]->(c) WHERE NOT (c)-->()"));

  EXPECT_EQ(engine_.statistics().trie_nodes, before.trie_nodes);
  EXPECT_EQ(engine_.statistics().view_entries, before.view_entries);
  EXPECT_EQ(engine_.statistics().operators, before.operators);
  Put("b", "T", "d");
  EXPECT_EQ(rows_[kept], 2);
}

TEST_F(EngineTest, AFailingExpressionCountsOnceForItsOwnSubscription) {
  const SubscriptionId failing = Subscribe("MATCH ()-[r]->() RETURN 1 / r.x");
  const SubscriptionId guarded = Subscribe("MATCH ()-[r]->() RETURN r.x <> 0 AND 1 / r.x > 0");
  Put("a", "T", "b", Value::Int(0));
  Put("a", "T", "b", Value::Int(1));
  EXPECT_EQ(engine_.statistics(failing)->expression_errors, 1);
  EXPECT_EQ(engine_.statistics(guarded)->expression_errors, 0);
  EXPECT_EQ(rows_[failing], 1);
}

TEST_F(EngineTest, TheWorkLimitEndsARunawayWholeAndSparesTheRest) {
  const char* runaway = "MATCH (a)-->(b), (c)-->(d), (e)-[:LAST]->(f)";
  engine_.SetOptions({.work_limit = 20'000});
  for (int i = 0; i < 100; ++i) Put(Name("v", i), "T", Name("w", i));
  const SubscriptionId ended = Subscribe(runaway);
  const SubscriptionId spared = Subscribe("MATCH (a)-->(b)");
  Put("e", "LAST", "f");

  EXPECT_THAT(errors_[ended], HasSubstr("101: RESOURCE_EXHAUSTED"));
  EXPECT_THAT(errors_[ended], HasSubstr("work limit of 20000"));
  EXPECT_EQ(rows_[ended], 0);
  EXPECT_EQ(rows_[spared], 101);
  EXPECT_EQ(engine_.statistics().subscriptions, 1);
  EXPECT_TRUE(absl::IsResourceExhausted(engine_.Query(*Pattern::Compile(runaway), {}, *this)));
  EXPECT_EQ(rows_[0], 0);
  EXPECT_EQ(engine_.statistics().operators, 1);
}

// Each edge alone is far below the limit, and all of them together far above.
TEST_F(EngineTest, AnUpdateThatRemovesManyEdgesMayTakeWorkForEach) {
  constexpr Micros kHour = 3'600'000'000;
  const std::string count = " WITH d, count(DISTINCT c) AS n WHERE n >= 5 RETURN d.id";
  const Update later{.kind = UpdateKind::kTick, .time = 2 * kHour};
  struct Case {
    std::string pattern;
    std::optional<Micros> retain;
    Update burst;
  };
  const std::vector<Case> cases = {
      {"MATCH (d)-->(c)" + count + " WITHIN 1h", {}, later},
      {"MATCH (d)-->(c) WHERE NOT EXISTS { (c)-->(d) }" + count + " WITHIN 1h", {}, later},
      {"MATCH (d)-->(c) OPTIONAL MATCH (c)<--(e)" + count + " WITHIN 1h", {}, later},
      {"MATCH (d)-->(c)" + count, kHour, later},
      {"MATCH (d)-[e]->(c) WHERE e.time > now() - duration('PT1H')" + count, {}, later},
      {"MATCH (d)-->(c)" + count, {}, {.kind = UpdateKind::kDeleteVertex, .src = "hub"}}};
  for (const auto& [pattern, retain, burst] : cases) {
    SCOPED_TRACE(pattern);
    Engine engine({.work_limit = 2'000, .retain = retain});
    ASSERT_TRUE(engine.Subscribe(++last_id_, *Pattern::Compile(pattern), {}, this).ok());
    UpdateBatch batch;
    for (int i = 0; i < 1'000; ++i) {
      batch.Add({.src = "hub", .type = "T", .dst = Name("c", i), .time = i});
    }
    batch.Add(burst);
    engine.Apply(batch, *this);
    EXPECT_THAT(errors_, ::testing::IsEmpty());
    EXPECT_EQ(engine.statistics(last_id_)->removed, 1);
  }
}

TEST_F(EngineTest, EdgesThatGoAddNothingToTheLimitOfOtherPatterns) {
  constexpr Micros kHour = 3'600'000'000;
  engine_.SetOptions({.work_limit = 2'000});
  const SubscriptionId window = Subscribe("MATCH (a)-[:OLD]->(b) WITHIN 1h");
  const SubscriptionId costly = Subscribe("MATCH (a)-[:GO]->(h)-[:T]->(c)");
  for (int i = 0; i < 1'000; ++i) {
    Apply({.src = "x", .type = "OLD", .dst = Name("y", i), .time = i});
    Put("h", "T", Name("c", i));
  }
  EXPECT_THAT(errors_, ::testing::IsEmpty());
  Apply({.src = "a", .type = "GO", .dst = "h", .time = 2 * kHour});
  EXPECT_FALSE(errors_.contains(window));
  EXPECT_TRUE(errors_.contains(costly));
}

TEST_F(EngineTest, ARunawayStillEndsWhenManyEdgesGo) {
  engine_.SetOptions({.work_limit = 50'000});
  const SubscriptionId id = Subscribe("MATCH (a)<--(h)-->(b)");
  for (int i = 0; i < 300; ++i) Put("h", "T", Name("v", i));
  EXPECT_FALSE(errors_.contains(id));
  Apply({.kind = UpdateKind::kDeleteVertex, .src = "h"});
  EXPECT_TRUE(errors_.contains(id));
}

TEST_F(EngineTest, SharingAMatchDoesNotPoolTheWorkLimit) {
  engine_.SetOptions({.work_limit = 5000});
  for (int k = 0; k < 20; ++k) {
    for (int i = 0; i < 100; ++i) Put(Name("x", k), "U", Name("y", i));
    for (const Value& value : {Value::Int(k), Value::Float(k)}) {
      Subscribe("MATCH (h)-[e:T]->()-[:U]->() WHERE e.x = $k RETURN h.id", {{"k", value}});
    }
    Put("h", "T", Name("x", k), Value::Int(k));
  }
  Apply({.kind = UpdateKind::kDeleteVertex, .src = "h"});
  EXPECT_THAT(errors_, ::testing::IsEmpty());
  for (SubscriptionId id = 1; id <= last_id_; ++id) {
    EXPECT_EQ(engine_.statistics(id)->removed, 100);
  }
}

TEST_F(EngineTest, CopiesComputedRegexesAndLongValuesCountAsWork) {
  engine_.SetOptions({.work_limit = 20'000});
  const SubscriptionId copies =
      Subscribe("MATCH ()-[:G]->(h)<-[:G]-() WHERE now() > datetime('2026-01-01') RETURN h.id");
  for (int i = 0; i < 200; ++i) Put(Name("v", i), "G", "h");
  PutVertex("h", Value::String(std::string(100'000, 'x')));
  Apply({.kind = UpdateKind::kTick, .time = 1'800'000'000'000'000});
  EXPECT_TRUE(errors_.contains(copies));
  for (const char* text :
       {"MATCH (a)-->() WHERE a.id =~ 'x' + a.id", "MATCH ()-->(h) RETURN h.x"}) {
    EXPECT_TRUE(absl::IsResourceExhausted(engine_.Query(*Pattern::Compile(text), {}, *this)))
        << text;
  }
}

TEST_F(EngineTest, ComparingLongTextAndNestedListsCountsAsWork) {
  engine_.SetOptions({.work_limit = 10'000});
  PutVertex("text", Value::String(std::string(100'000, 'x')));
  PutVertex("list", Value::List({Value::String(std::string(100'000, 'x'))}));
  for (const char* text :
       {"MATCH (a {id: 'text'}) WHERE a.x >= a.x", "MATCH (a {id: 'list'}) WHERE a.x >= a.x"}) {
    EXPECT_TRUE(absl::IsResourceExhausted(engine_.Query(*Pattern::Compile(text), {}, *this)))
        << text;
  }
}

TEST_F(EngineTest, ACostlyFilterCountsAsWorkAlsoWhenItStaysTrue) {
  Put("a", "T", "b");
  PutVertex("a", Value::String("short"));
  const SubscriptionId id = Subscribe("MATCH (a)-->() WHERE size(toLower(a.x)) > 0");
  const Value long_text = Value::String(std::string(1'000'000, 'x'));
  EXPECT_GT(WorkOf(id, [&] { PutVertex("a", long_text); }), 100'000);
  EXPECT_GT(WorkOf(id, [&] { PutVertex("a", Value::String("short")); }), 100'000);
  EXPECT_EQ(engine_.statistics(id)->added, 1);
  EXPECT_EQ(engine_.statistics(id)->removed, 0);
}

TEST(Vetting, RefusesWhatWouldBeHuge) {
  const auto refusal = [](const std::string& text) {
    return std::string(Pattern::Compile(text).status().message());
  };
  EXPECT_THAT(refusal("MATCH (a)-[:" + std::string(10'000, 'T') + "*1..16]-()-[*1..16]-()"),
              HasSubstr("expanded size"));
  EXPECT_EQ(refusal("MATCH (a)-[:A|B|C*1..16]-()-[:A|B|C*1..16]-()"), "");
}

// Subscriptions that differ in a threshold share one match, which the laxest can overwork.
TEST_F(EngineTest, ARunawayThresholdSparesAStricterOne) {
  const char* pattern = "MATCH ()-[r:LAST]->(), (a)-[s:T]->(), (b)-[:T]->() WHERE s.x > $x";
  engine_.SetOptions({.work_limit = 50'000});
  for (int i = 0; i < 100; ++i) Put(Name("v", i), "T", Name("w", i), Value::Int(i));
  const SubscriptionId lax = Subscribe(pattern, {{"x", Value::Int(-1)}});
  const SubscriptionId strict = Subscribe(pattern, {{"x", Value::Int(98)}});
  Put("e", "LAST", "f");
  EXPECT_TRUE(errors_.contains(lax));
  EXPECT_FALSE(errors_.contains(strict));
  EXPECT_EQ(rows_[strict], 99);
}

}  // namespace
}  // namespace graphsub
