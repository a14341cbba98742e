#include "client/backtest/backtest.h"

#include <utility>

#include "client/backtest/engine_values.h"
#include "core/engine.h"

namespace graphsub::client {
namespace {

EngineOptions ToEngineOptions(const BacktestOptions& options) {
  EngineOptions converted;
  converted.work_limit = options.work_limit.value_or(converted.work_limit);
  if (options.retain > Duration(0)) converted.retain = options.retain->count();
  converted.clock_follows_ticks = options.clock_follows_ticks;
  return converted;
}

}  // namespace

// A rule's subscription id is its place in `rules_`, plus one.
class Backtest::State final : public EventSink {
 public:
  State(const BacktestOptions& options, EventHandler on_event)
      : max_future_(options.max_future),
        on_event_(std::move(on_event)),
        engine_(ToEngineOptions(options)) {}

  absl::Status AddRule(const Rule& rule) {
    absl::StatusOr<Pattern> pattern = Pattern::Compile(rule.pattern);
    if (!pattern.ok()) return pattern.status();
    graphsub::Parameters parameters;
    for (const auto& [name, value] : rule.parameters) {
      absl::StatusOr<graphsub::Value> converted = ToEngine(value);
      if (!converted.ok()) return converted.status();
      parameters[name] = *std::move(converted);
    }
    if (absl::Status status = pattern->CheckParameters(parameters); !status.ok()) return status;
    rules_.push_back(
        {.pattern = *pattern,
         .parameters = std::move(parameters),
         .columns = std::make_shared<const std::vector<std::string>>(pattern->columns()),
         .report = {.name = rule.name}});
    return absl::OkStatus();
  }

  absl::Status Start() {
    in_snapshot_ = true;
    for (SubscriptionId id = 1; id <= rules_.size(); ++id) {
      const Running& rule = rules_[id - 1];
      const absl::Status status = engine_.Subscribe(id, rule.pattern, rule.parameters, this);
      if (status.ok()) {
        Emit(id, 0, Event::Kind::kSynced, {});
      } else {
        OnError(id, 0, status);
      }
    }
    in_snapshot_ = false;
    return stopped_;
  }

  absl::Status Add(const Update& update) {
    const bool spoiled = std::exchange(spoiled_, spoiled_ && update.continues);
    if (spoiled) return absl::OkStatus();
    const bool alone = !update.continues && transaction_.empty();
    absl::Status status = CheckTime(update);
    if (status.ok()) status = AddToBatch(update, alone ? batch_ : transaction_);
    if (!status.ok()) {
      transaction_.Clear();
      spoiled_ = update.continues;
      return status;
    }
    if (update.continues) return status;
    for (size_t i = 0; i < transaction_.size(); ++i) batch_.Add(transaction_[i]);
    transaction_.Clear();
    return batch_.size() < kBatchUpdates ? status : Flush();
  }

  absl::Status Flush() {
    if (stopped_.ok()) stopped_ = engine_.CheckRoom(batch_);
    if (!stopped_.ok()) return stopped_;
    const ApplyResult result = engine_.Apply(batch_, *this);
    batch_.Clear();
    merged_edges_ += result.merged_edges;
    late_edges_ += result.late_edges;
    while (engine_.Tidy(kTidySteps)) {
    }
    return stopped_;
  }

  BacktestReport Report() const {
    BacktestReport report{
        .updates = engine_.sequence(), .merged_edges = merged_edges_, .late_edges = late_edges_};
    for (SubscriptionId id = 1; id <= rules_.size(); ++id) {
      RuleReport& rule = report.rules.emplace_back(rules_[id - 1].report);
      if (const std::optional<SubscriptionStatistics> statistics = engine_.statistics(id)) {
        rule.work = statistics->work;
        rule.expression_errors = statistics->expression_errors;
        rule.warnings = engine_.warnings(id);
      }
    }
    return report;
  }

  void OnRow(SubscriptionId id, uint64_t sequence, Change change, graphsub::Row row) override {
    RuleReport& report = rules_[id - 1].report;
    ++(change == Change::kAdded ? report.added : report.removed);
    Emit(id, sequence, change == Change::kAdded ? Event::Kind::kAdded : Event::Kind::kRemoved, row);
  }

  void OnError(SubscriptionId id, uint64_t sequence, const absl::Status& reason) override {
    rules_[id - 1].report.error = reason;
    Emit(id, sequence, Event::Kind::kError, {});
  }

 private:
  static constexpr size_t kBatchUpdates = 1024;
  static constexpr uint64_t kTidySteps = 1'000'000;

  struct Running {
    Pattern pattern;
    graphsub::Parameters parameters;
    std::shared_ptr<const std::vector<std::string>> columns;
    RuleReport report;
  };

  absl::Status CheckTime(const Update& update) const {
    if (!update.time || update.kind == Update::Kind::kDeleteEdge || max_future_ == Duration(0) ||
        *update.time - start_ <= max_future_) {
      return absl::OkStatus();
    }
    return absl::InvalidArgumentError("the time " + FormatTime(*update.time) +
                                      " is further ahead of this machine's clock than "
                                      "--max-future allows");
  }

  void Emit(SubscriptionId id, uint64_t sequence, Event::Kind kind, graphsub::Row row) {
    if (!on_event_ || !stopped_.ok()) return;
    const Running& rule = rules_[id - 1];
    event_.kind = kind;
    event_.subscription = rule.report.name;
    event_.index = id - 1;
    event_.sequence = sequence;
    event_.snapshot = in_snapshot_ && kind == Event::Kind::kAdded;
    event_.error = rule.report.error;
    event_.row.columns = rule.columns;
    event_.row.values.clear();
    for (const graphsub::Value& value : row) event_.row.values.push_back(FromEngine(value));
    stopped_ = on_event_(event_);
  }

  const Time start_ = Now();
  const Duration max_future_;
  const EventHandler on_event_;
  Engine engine_;
  std::vector<Running> rules_;
  UpdateBatch batch_;        // Whole transactions that wait to be applied.
  UpdateBatch transaction_;  // One that lacks its last update.
  bool spoiled_ = false;     // That one was refused, so the rest of it is left out.
  bool in_snapshot_ = false;
  Event event_;
  uint64_t merged_edges_ = 0;
  uint64_t late_edges_ = 0;
  absl::Status stopped_;
};

Backtest::Backtest(const BacktestOptions& options, EventHandler on_event)
    : state_(std::make_unique<State>(options, std::move(on_event))) {}
Backtest::~Backtest() = default;

absl::Status Backtest::AddRule(const Rule& rule) { return state_->AddRule(rule); }
absl::Status Backtest::Start() { return state_->Start(); }
absl::Status Backtest::Add(const Update& update) { return state_->Add(update); }
absl::Status Backtest::Flush() { return state_->Flush(); }
BacktestReport Backtest::Report() const { return state_->Report(); }

}  // namespace graphsub::client
