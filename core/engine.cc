#include "core/engine.h"

#include <algorithm>
#include <utility>

#include "absl/container/node_hash_map.h"
#include "absl/strings/str_cat.h"
#include "core/dataflow/dataflow.h"
#include "core/explain.h"
#include "core/pattern/parse.h"
#include "core/plan/planner.h"
#include "core/plan/vetting.h"
#include "core/store/store.h"
#include "core/value/check.h"

namespace graphsub {
namespace {

using core::Meter;
using core::SignedRows;
using core::Stage;
using core::Subscriber;
using core::Usage;

void Send(const SignedRows& rows, uint64_t sequence, Subscriber& subscriber, EventSink& sink) {
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto [row, count] = rows[i];
    const Change change = count < 0 ? Change::kRemoved : Change::kAdded;
    (count < 0 ? subscriber.removed : subscriber.added) += std::abs(count);
    for (int64_t left = std::abs(count); left > 0; --left) {
      sink.OnRow(subscriber.id, sequence, change, row);
    }
  }
}

Usage UsageOfStages(const Subscriber& subscriber) {
  if (subscriber.stage == nullptr) return {};
  std::vector<Stage*> stages = core::Dataflow::StagesOf(subscriber);
  std::ranges::sort(stages);
  stages.erase(std::ranges::unique(stages).begin(), stages.end());
  Usage sum;
  for (const Stage* stage : stages) sum += stage->usage();
  return sum;
}

}  // namespace

absl::StatusOr<Pattern> Pattern::Compile(std::string_view text) {
  absl::StatusOr<syntax::Query> query = Parse(text);
  if (!query.ok()) return query.status();
  if (absl::Status status = core::Vet(text, *query); !status.ok()) return status;
  auto plan = std::make_shared<core::Plan>(core::MakePlan(*std::move(query)));
  plan->text = text;
  return Pattern(std::move(plan));
}

absl::Status Pattern::CheckParameters(const Parameters& parameters) const {
  return graphsub::CheckParameters(plan_->parameters, parameters);
}

const std::string& Pattern::text() const { return plan_->text; }
const std::vector<std::string>& Pattern::columns() const { return plan_->columns; }
std::optional<Micros> Pattern::window() const { return plan_->window; }

struct Engine::State {
  // Joins the subscriber to its stages, which get the current rows. On an error it is not joined.
  absl::Status Start(Subscriber& subscriber, const Parameters& parameters, EventSink* snapshot) {
    Meter meter(dataflow.scheduler().work_limit());
    std::vector<Stage*> created;
    Stage& last = *dataflow.Build(subscriber.plan, parameters, created, meter).back();
    for (Stage* stage : created) {
      if (!meter.exhausted()) dataflow.Load(*stage, meter);
    }
    SignedRows rows;
    if (snapshot != nullptr && !meter.exhausted()) last.op().Replay(nullptr, rows, meter);
    meter.Spend(rows.CountCopies());
    store.Settle();
    if (meter.exhausted()) {
      Release(last);
      return OverWorkLimit("finding its current result");
    }
    last.AddSubscriber(subscriber);
    ++running;
    const Usage before = UsageOfStages(subscriber);
    subscriber.usage_offset = {meter.spent() - before.work, meter.errors() - before.errors};
    if (snapshot != nullptr) Send(rows, sequence, subscriber, *snapshot);
    return absl::OkStatus();
  }

  // Leaves the subscriber nothing but its statistics.
  void End(Subscriber& subscriber) {
    if (subscriber.stage == nullptr) return;
    subscriber.usage_offset += UsageOfStages(subscriber);
    subscriber.stage->RemoveSubscriber(subscriber);
    Release(*std::exchange(subscriber.stage, nullptr));
    subscriber.plan.reset();
    --running;
  }

  void EndAbandoned() {
    for (; !abandoned.empty(); abandoned.pop_back()) End(*abandoned.back());
  }

  void Release(Stage& stage) {
    dataflow.Release(stage);
    store.Settle();
  }

  absl::Status OverWorkLimit(const char* activity) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the pattern exceeded the work limit of ", dataflow.scheduler().work_limit(),
                     " steps while ", activity, "; make it more selective, or raise the limit"));
  }

  core::Store store;
  core::Dataflow dataflow{store};
  absl::node_hash_map<SubscriptionId, Subscriber> subscribers;
  std::vector<Subscriber*> abandoned;
  uint64_t running = 0;
  uint64_t sequence = 0;
};

Engine::Engine(const EngineOptions& options) : state_(std::make_unique<State>()) {
  SetOptions(options);
}

Engine::~Engine() = default;

void Engine::SetOptions(const EngineOptions& options) {
  state_->dataflow.scheduler().set_work_limit(options.work_limit == 0 ? Meter::kUnlimited
                                                                      : options.work_limit);
  state_->dataflow.TrackDemand(options.keep_only_subscribed);
  state_->store.SetRetention(options.retain);
  state_->store.set_edges_move_clock(!options.clock_follows_ticks);
}

ApplyResult Engine::Apply(const UpdateBatch& batch, EventSink& sink) {
  using Outcome = core::Store::Outcome;
  core::Store& store = state_->store;
  core::Dataflow& dataflow = state_->dataflow;
  const auto deliver = [&](Subscriber& subscriber, const SignedRows& rows) {
    Send(rows, state_->sequence, subscriber, sink);
  };
  ApplyResult result;
  state_->EndAbandoned();
  core::Lookahead lookahead(batch, store.whole());
  for (size_t i = 0; i < batch.size(); ++i) {
    const Update update = batch[i];
    ++state_->sequence;
    const Outcome outcome = store.Apply(update, lookahead.Advance(i), dataflow.demand());
    if (outcome == Outcome::kMerged) ++result.merged_edges;
    if (outcome == Outcome::kIgnored) result.ignored.push_back(static_cast<uint32_t>(i));
    store.DeleteOverdue();
    if (update.continues && i + 1 < batch.size()) {
      dataflow.scheduler().log().ContinueTransaction();
      continue;
    }
    dataflow.scheduler().Run(store.clock(), deliver);
    store.Settle();
    state_->EndAbandoned();

    std::vector<SubscriptionId>& failed = dataflow.scheduler().failed();
    if (failed.empty()) continue;
    std::ranges::sort(failed);
    for (const SubscriptionId id : std::exchange(failed, {})) {
      state_->End(state_->subscribers.at(id));
      sink.OnError(id, state_->sequence, state_->OverWorkLimit("following one update"));
    }
  }
  return result;
}

absl::Status Engine::Subscribe(SubscriptionId id, const Pattern& pattern,
                               const Parameters& parameters, EventSink* snapshot) {
  absl::Status status = pattern.CheckParameters(parameters);
  if (!status.ok()) return status;
  const auto [entry, fresh] =
      state_->subscribers.try_emplace(id, Subscriber{.id = id, .plan = pattern.plan_});
  if (!fresh) return absl::AlreadyExistsError(absl::StrCat("the id ", id, " is in use"));
  status = state_->Start(entry->second, parameters, snapshot);
  if (!status.ok()) state_->subscribers.erase(entry);
  return status;
}

void Engine::Unsubscribe(SubscriptionId id) {
  state_->EndAbandoned();
  if (const auto entry = state_->subscribers.extract(id)) state_->End(entry.mapped());
}

void Engine::Abandon(SubscriptionId id) {
  const auto entry = state_->subscribers.find(id);
  if (entry != state_->subscribers.end()) state_->abandoned.push_back(&entry->second);
}

absl::Status Engine::Query(const Pattern& pattern, const Parameters& parameters, EventSink& sink) {
  Subscriber subscriber{.plan = pattern.plan_};
  absl::Status status = pattern.CheckParameters(parameters);
  if (status.ok()) status = state_->Start(subscriber, parameters, &sink);
  if (status.ok()) state_->End(subscriber);
  return status;
}

absl::StatusOr<Explanation> Engine::Explain(const Pattern& pattern, const Parameters& parameters) {
  if (absl::Status status = pattern.CheckParameters(parameters); !status.ok()) return status;
  Meter meter(state_->dataflow.scheduler().work_limit());
  std::vector<Stage*> created;
  const std::vector<Stage*> stages =
      state_->dataflow.Build(pattern.plan_, parameters, created, meter);
  Explanation explanation = core::Explain(*pattern.plan_, stages);
  state_->Release(*stages.back());
  return explanation;
}

std::optional<Explanation> Engine::Explain(SubscriptionId id) const {
  const auto entry = state_->subscribers.find(id);
  if (entry == state_->subscribers.end() || entry->second.stage == nullptr) return std::nullopt;
  return core::Explain(*entry->second.plan, core::Dataflow::StagesOf(entry->second));
}

uint64_t Engine::sequence() const { return state_->sequence; }

std::optional<Micros> Engine::clock() const {
  if (state_->store.clock() == core::kBeforeTime) return std::nullopt;
  return state_->store.clock();
}

EngineStatistics Engine::statistics() const {
  const core::Graph& graph = state_->store.graph();
  EngineStatistics statistics{.vertices = graph.vertices.size(),
                              .edges = graph.adjacency.size(),
                              .subscriptions = state_->running,
                              .operators = state_->dataflow.size(),
                              .reusable_bytes = graph.vertices.reusable_bytes() +
                                                graph.edges.reusable_bytes() +
                                                graph.adjacency.reusable_bytes()};
  state_->store.matchers().ForEach([&](const core::Matcher& matcher) {
    statistics.trie_nodes += matcher.forest().trie.node_count();
    statistics.view_entries += matcher.forest().trie.view_entries();
    statistics.reusable_bytes += matcher.forest().pool.reusable_bytes();
  });
  return statistics;
}

std::optional<SubscriptionStatistics> Engine::statistics(SubscriptionId id) const {
  const auto entry = state_->subscribers.find(id);
  if (entry == state_->subscribers.end()) return std::nullopt;
  const Subscriber& subscriber = entry->second;
  const Usage usage = UsageOfStages(subscriber);
  return SubscriptionStatistics{.added = subscriber.added,
                                .removed = subscriber.removed,
                                .work = usage.work + subscriber.usage_offset.work,
                                .expression_errors = usage.errors + subscriber.usage_offset.errors};
}

void Engine::BeginExport(std::function<void(const Update&)> write) {
  state_->store.BeginExport(std::move(write));
}

bool Engine::ContinueExport(size_t updates) { return state_->store.ContinueExport(updates); }

void Engine::Restore(const UpdateBatch& batch) {
  GRAPHSUB_CHECK(state_->subscribers.empty());
  core::Lookahead lookahead(batch, state_->store.whole());
  for (size_t i = 0; i < batch.size(); ++i) {
    state_->store.Apply(batch[i], lookahead.Advance(i), nullptr);
  }
}

void Engine::FinishRestore(uint64_t sequence, std::optional<Micros> clock) {
  state_->sequence = sequence;
  if (clock) state_->store.matchers().AdvanceClock(*clock);
}

}  // namespace graphsub
