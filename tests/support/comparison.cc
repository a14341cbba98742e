#include "tests/support/comparison.h"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <memory>
#include <new>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/engine.h"
#include "core/pattern/parse.h"
#include "core/value/check.h"
#include "core/value/format.h"
#include "tests/support/convert.h"
#include "tests/support/recorder.h"
#include "tests/support/reference.h"
#include "tests/support/reference_timers.h"

namespace graphsub::test {
namespace {

struct Subscription {
  Pattern pattern;
  syntax::CheckedQuery query;
  Parameters parameters;
  ReferenceTimers timers;
  Rows seen;                          // The result, as the engine's events tell it.
  std::map<uint64_t, Rows> expected;  // By sequence, for the batch to come.
  bool gained = false;
  bool lost = false;
};

struct Export {
  uint64_t sequence = 0;
  std::optional<Micros> clock;
  UpdateBatch graph;
  UpdateBatch later;  // What was applied since it began.
};

class Comparison {
 public:
  explicit Comparison(const Trial& trial)
      : trial_(trial), options_(trial.options), graph_(options_.retain), kept_(graph_) {
    SetOptions(options_);
  }

  Verdict Run() && {
    for (const Step& step : trial_.steps) {
      if (step.kind != Step::Kind::kUpdate) ApplyBatch();
      if (verdict_.fault.empty()) Take(step);
    }
    ApplyBatch();
    while (!live_.empty()) Unsubscribe(live_.begin()->first);
    const EngineStatistics left = engine_->statistics();
    ExpectCount("subscriptions left", left.subscriptions, 0);
    ExpectCount("trie nodes left", left.trie_nodes, 0);
    ExpectCount("view entries left", left.view_entries, 0);
    ExpectCount("operators left", left.operators, 0);
    return verdict_;
  }

 private:
  void Fail(const std::string& fault) {
    if (verdict_.fault.empty()) verdict_.fault = fault;
  }

  void ExpectOk(const absl::Status& status) {
    if (!status.ok()) Fail(status.ToString());
  }

  void ExpectCount(const char* what, uint64_t actual, uint64_t expected) {
    if (actual != expected) Fail(absl::StrCat(what, ": ", actual, ", expected ", expected));
  }

  void ExpectRows(const std::string& what, const Rows& actual, const Rows& expected) {
    if (actual == expected) return;
    std::string fault = what + " differs from the reference:";
    for (const auto& [row, count] : Difference(expected, actual)) {
      absl::StrAppend(&fault, "\n  ", count > 0 ? "extra " : "missing ", std::abs(count), " x ",
                      FormatValue(row));
    }
    Fail(fault);
  }

  void Take(const Step& step) {
    switch (step.kind) {
      case Step::Kind::kUpdate:
        Stage(step.update);
        break;
      case Step::Kind::kEndBatch:
        break;
      case Step::Kind::kUnsubscribe:
        Unsubscribe(step.number);
        break;
      case Step::Kind::kExport:
        ContinueExport(step.number);
        break;
      case Step::Kind::kSetOptions:
        if (!export_) SetOptions(step.options);
        break;
      default:
        Start(step, trial_.budget);
    }
  }

  void SetOptions(const EngineOptions& options) {
    options_ = options;
    engine_->SetOptions(options);
    for (ReferenceGraph* graph : {&graph_, &kept_}) {
      graph->SetRetention(options.retain);
      graph->SetClockFollowsTicks(options.clock_follows_ticks);
    }
  }

  // The reference goes first, so that the engine never gets a runaway.
  void Stage(const client::Update& update) {
    AddUpdate(update, batch_);
    graph_.Apply(batch_[batch_.size() - 1]);
    if (export_) AddUpdate(update, export_->later);
    if (!update.continues) Predict();
  }

  void Predict() {
    if (graph_.sequence() % trial_.compare_every != 0) return;
    const Reference reference(graph_);
    std::vector<SubscriptionId> too_large;
    for (auto& [id, subscription] : live_) {
      auto rows = reference.Evaluate(subscription.query, subscription.parameters, trial_.budget);
      if (rows) {
        subscription.expected[graph_.sequence()] =
            subscription.timers.Advance(*rows, graph_.clock());
      } else {
        too_large.push_back(id);
      }
    }
    for (const SubscriptionId id : too_large) Unsubscribe(id);
    verdict_.coverage.too_large += std::ssize(too_large);
  }

  void ApplyBatch() {
    if (batch_.empty() || !verdict_.fault.empty()) return;
    if (batch_[batch_.size() - 1].continues) Predict();  // The end of a batch ends it all the same.
    const uint64_t first = engine_->sequence() + 1;
    Recorder events;
    const ApplyResult result = engine_->Apply(batch_, events);
    merged_edges_ += result.merged_edges;
    KeepAllBut(result.ignored);
    for (uint64_t sequence = first; sequence <= graph_.sequence(); ++sequence) {
      // Any event inside a transaction stays with the recorder, as a fault.
      if (sequence < graph_.sequence() && batch_[sequence - first].continues) continue;
      std::vector<SubscriptionId> ended;
      for (auto& [id, subscription] : live_) {
        if (options_.work_limit != 0 && events.TakeEnd(id, sequence)) {
          ended.push_back(id);
          continue;
        }
        const std::string what = absl::StrCat("subscription ", id, " at sequence ", sequence);
        Follow(what, events.Take(id, sequence), subscription);
        const auto expected = subscription.expected.extract(sequence);
        if (expected) ExpectRows(what, subscription.seen, expected.mapped());
      }
      for (const SubscriptionId id : ended) Unsubscribe(id);
      verdict_.coverage.ended += std::ssize(ended);
    }
    batch_.Clear();
    Fail(events.Fault());
    ExpectCount("subscriptions", engine_->statistics().subscriptions, live_.size());
    ExpectSameGraph();
  }

  void KeepAllBut(const std::vector<uint32_t>& ignored) {
    if (!options_.keep_only_subscribed) ExpectCount("ignored puts", ignored.size(), 0);
    verdict_.coverage.ignored += std::ssize(ignored);
    for (size_t i = 0; i < batch_.size(); ++i) {
      const bool kept = !std::ranges::binary_search(ignored, i);
      if (!kept && options_.clock_follows_ticks) continue;
      kept_.Apply(kept ? batch_[i] : Update{.kind = UpdateKind::kTick, .time = batch_[i].time});
    }
  }

  void Follow(const std::string& what, const Rows& difference, Subscription& subscription) {
    for (const auto& [row, count] : difference) {
      (count > 0 ? subscription.gained : subscription.lost) = true;
      AddRow(row, count, subscription.seen);
      const auto left = subscription.seen.find(row);
      if (left != subscription.seen.end() && left->second < 0) {
        Fail(what + " removed the absent row " + FormatValue(row));
      }
    }
  }

  void ExpectSameGraph() {
    ExpectCount("sequence", engine_->sequence(), graph_.sequence());
    ExpectCount("clock", engine_->clock().value_or(0), graph_.clock().value_or(0));
    ExpectCount("merged edges", merged_edges_, kept_.merged_edges());
    ExpectCount("vertices", engine_->statistics().vertices, kept_.vertex_count());
    ExpectCount("edges", engine_->statistics().edges, kept_.edge_count());
  }

  std::optional<Subscription> Prepare(const Step& step, int64_t budget) {
    const absl::StatusOr<Pattern> pattern = Pattern::Compile(step.pattern);
    ExpectOk(pattern.status());
    if (!pattern.ok()) return std::nullopt;
    // Copies of one Pattern and patterns of one text may be shared differently.
    const Pattern& first = compiled_.emplace(step.pattern, *pattern).first->second;
    Subscription subscription{step.number % 3 == 0 ? *pattern : first, *Parse(step.pattern),
                              ToEngine(step.parameters)};
    auto rows = Reference(graph_).Evaluate(subscription.query, subscription.parameters, budget);
    if (!rows) return std::nullopt;
    subscription.timers = ReferenceTimers(subscription.query);
    // Timers have to see every transaction, and a query has none.
    if (subscription.timers.any() && (trial_.compare_every != 1 || step.kind == Step::Kind::kQuery))
      return std::nullopt;
    subscription.seen = subscription.timers.Advance(*rows, graph_.clock());
    return subscription;
  }

  void Start(const Step& step, int64_t budget) {
    std::optional<Subscription> subscription = Prepare(step, budget);
    if (!subscription) return;
    const Pattern& pattern = subscription->pattern;
    const Parameters& parameters = subscription->parameters;
    const bool silent = step.kind == Step::Kind::kSubscribeWithoutSnapshot;
    Recorder snapshot;
    const bool once = step.kind == Step::Kind::kQuery;
    if (once) Admitted(engine_->Explain(pattern, parameters).status());
    const bool admitted = Admitted(
        once ? engine_->Query(pattern, parameters, snapshot)
             : engine_->Subscribe(step.number, pattern, parameters, silent ? nullptr : &snapshot));
    if (admitted && !silent) {
      ExpectRows("the snapshot of " + step.pattern, snapshot.Take(step.number, graph_.sequence()),
                 subscription->seen);
    }
    Fail(snapshot.Fault());
    if (once || !admitted) return;
    if (!engine_->Explain(step.number)) Fail("a subscription has no explanation");
    live_.emplace(step.number, *std::move(subscription));
  }

  bool Admitted(const absl::Status& status) {
    if (options_.work_limit != 0 && absl::IsResourceExhausted(status)) {
      ++verdict_.coverage.ended;
    } else {
      ExpectOk(status);
    }
    return status.ok();
  }

  void Unsubscribe(SubscriptionId id) {
    if (engine_->Explain(id)) verdict_.coverage.work += engine_->statistics(id)->work;
    engine_->Unsubscribe(id);
    const auto node = live_.extract(id);
    if (!node) return;
    ++verdict_.coverage.subscriptions;
    if (node.mapped().gained && node.mapped().lost) ++verdict_.coverage.changing;
  }

  void ContinueExport(size_t updates) {
    if (!export_) {
      export_ = Export{.sequence = engine_->sequence(), .clock = engine_->clock()};
      engine_->BeginExport([this](const Update& update) { export_->graph.Add(update); });
    }
    if (engine_->ContinueExport(updates)) Restore();
  }

  void Restore() {
    engine_ = std::make_unique<Engine>(options_);
    // Backwards every other time, since any order must do.
    const size_t size = export_->graph.size();
    UpdateBatch ordered;
    for (size_t i = 0; i < size; ++i) ordered.Add(export_->graph[size % 2 == 0 ? i : size - 1 - i]);
    engine_->Restore(ordered);
    engine_->FinishRestore(export_->sequence, export_->clock);
    Recorder none;
    engine_->Apply(export_->later, none);
    Fail(none.Fault());
    export_.reset();
    ++verdict_.coverage.restores;

    ExpectSameGraph();
    for (const char* whole : {"MATCH (v) RETURN v", "MATCH ()-[e]->() RETURN e"}) {
      Start({.kind = Step::Kind::kQuery, .pattern = whole}, std::numeric_limits<int64_t>::max());
    }
    std::erase_if(live_, [&](const auto& entry) {
      const auto& [id, subscription] = entry;
      // An export holds no timers.
      return subscription.timers.any() ||
             !Admitted(
                 engine_->Subscribe(id, subscription.pattern, subscription.parameters, nullptr));
    });
  }

  const Trial& trial_;
  EngineOptions options_;
  ReferenceGraph graph_;
  ReferenceGraph kept_;  // Without the puts that the engine says it ignored.
  std::optional<Export> export_;
  std::unique_ptr<Engine> engine_ = std::make_unique<Engine>(options_);
  UpdateBatch batch_;
  uint64_t merged_edges_ = 0;
  std::map<std::string, Pattern> compiled_;
  std::map<SubscriptionId, Subscription> live_;
  Verdict verdict_;
};

// What the child process leaves for its parent.
struct SharedVerdict {
  Coverage coverage;
  std::array<char, 4000> fault{};
};

// Tries without each run of `length` steps. True if any could go.
bool RemoveRuns(size_t length, Trial& trial) {
  bool removed = false;
  for (size_t end = trial.steps.size(); end > 0; end -= std::min(end, length)) {
    Trial smaller = trial;
    smaller.steps.erase(smaller.steps.begin() + (end - std::min(end, length)),
                        smaller.steps.begin() + end);
    if (Compare(smaller).fault.empty()) continue;
    trial = std::move(smaller);
    removed = true;
  }
  return removed;
}

}  // namespace

Verdict Compare(const Trial& trial) {
  void* memory = mmap(nullptr, sizeof(SharedVerdict), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  GRAPHSUB_CHECK(memory != MAP_FAILED);
  auto* shared = new (memory) SharedVerdict;
  std::fflush(nullptr);
  const pid_t child = fork();
  GRAPHSUB_CHECK(child >= 0);
  if (child == 0) {
    {
      const Verdict verdict = Comparison(trial).Run();
      shared->coverage = verdict.coverage;
      verdict.fault.copy(shared->fault.data(), shared->fault.size() - 1);
    }
    std::exit(0);  // Not _exit, which would skip the leak check.
  }
  int status = 0;
  GRAPHSUB_CHECK(waitpid(child, &status, 0) == child);
  Verdict verdict{.fault = shared->fault.data(), .coverage = shared->coverage};
  munmap(memory, sizeof(SharedVerdict));
  if (status != 0) verdict.fault = absl::StrCat("crashed, with wait status ", status);
  return verdict;
}

Trial Shrink(Trial trial) {
  constexpr size_t kFewSteps = 200;
  // Subscriptions go first, since they take the time.
  for (size_t i = trial.steps.size(); i-- > 0;) {
    if (trial.steps[i].pattern.empty()) continue;
    Trial smaller = trial;
    smaller.steps.erase(smaller.steps.begin() + i);
    if (!Compare(smaller).fault.empty()) trial = std::move(smaller);
  }
  for (size_t length = trial.steps.size() / 2; length > 1; length /= 2) {
    if (trial.steps.size() / length < kFewSteps) RemoveRuns(length, trial);
  }
  while (trial.steps.size() < kFewSteps && RemoveRuns(1, trial)) {
  }
  return trial;
}

}  // namespace graphsub::test
