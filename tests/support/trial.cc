#include "tests/support/trial.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cpp/data/json.h"
#include "core/pattern/parse.h"
#include "core/value/temporal.h"
#include "tests/support/convert.h"
#include "tests/support/pattern_generator.h"
#include "tests/support/random.h"
#include "tests/support/reference.h"
#include "tests/support/update_generator.h"

namespace graphsub::test {
namespace {

using Kind = Step::Kind;

EngineOptions MakeOptions(const TrialShape& shape, Random& random) {
  EngineOptions options{.work_limit = 0};
  options.keep_only_subscribed = shape.keep_only_subscribed && random.Percent(80);
  if (random.Percent(25)) options.retain = random.Pick<int>({5, 10, 20}) * kSecond;
  options.clock_follows_ticks = random.Percent(15);
  if (shape.work_limit != 0) options.work_limit = 1 + (shape.work_limit >> random.Below(6));
  return options;
}

std::vector<client::Update> MakeHistory(const TrialShape& shape, Random& random) {
  UpdateGenerator updates(random.Between(shape.vertices / 2, shape.vertices), shape.edges, random);
  const int joined_percent = random.Pick<int>({0, 30, 75});
  std::vector<client::Update> history;
  while (std::ssize(history) < shape.updates) {
    client::Update update = updates.Next();
    update.continues = random.Percent(joined_percent);
    // An edge that is not kept cannot hold on to a vertex's labels, so these are published.
    if (shape.keep_only_subscribed) {
      if (!update.src_label.empty()) history.push_back(client::Update::PutVertex(update.src));
      if (!update.dst_label.empty()) history.push_back(client::Update::PutVertex(update.dst));
    }
    history.push_back(std::move(update));
  }
  return history;
}

// The graph at a few moments of a history.
std::vector<Reference> Moments(const std::vector<client::Update>& history, const Trial& trial) {
  ReferenceGraph graph(trial.options.retain);
  graph.SetClockFollowsTicks(trial.options.clock_follows_ticks);
  UpdateBatch batch;
  std::vector<Reference> moments;
  for (const client::Update& update : history) {
    AddUpdate(update, batch);
    graph.Apply(batch[batch.size() - 1]);
    if (graph.sequence() % (history.size() / 4) == 0) moments.emplace_back(graph);
  }
  return moments;
}

bool ResultChanges(const Step& step, const std::vector<Reference>& moments, int64_t budget) {
  const syntax::CheckedQuery query = Parse(step.pattern).value();
  std::optional<Rows> before;
  for (const Reference& moment : moments) {
    std::optional<Rows> rows = moment.Evaluate(query, ToEngine(step.parameters), budget);
    if (!rows) return false;
    if (before && before != rows) return true;
    before = std::move(rows);
  }
  return false;
}

std::string Describe(const EngineOptions& options) {
  return absl::StrCat("work limit ", options.work_limit,
                      options.retain ? ", retain " + FormatIsoDuration(*options.retain) : "",
                      options.keep_only_subscribed ? ", keep only subscribed" : "",
                      options.clock_follows_ticks ? ", clock follows ticks" : "");
}

std::string Describe(const Step& step) {
  std::string pattern = step.pattern;
  for (const auto& [name, value] : step.parameters) {
    absl::StrAppend(&pattern, "  $", name, "=", client::ToJson(value));
  }
  switch (step.kind) {
    case Kind::kUpdate:
      return "> " + client::ToJson(step.update) + (step.update.continues ? " and" : "");
    case Kind::kEndBatch:
      return "end of batch";
    case Kind::kSubscribe:
      return absl::StrCat("subscribe ", step.number, ": ", pattern);
    case Kind::kSubscribeWithoutSnapshot:
      return absl::StrCat("subscribe ", step.number, " without snapshot: ", pattern);
    case Kind::kUnsubscribe:
      return absl::StrCat("unsubscribe ", step.number);
    case Kind::kQuery:
      return "query: " + pattern;
    case Kind::kSetOptions:
      return Describe(step.options);
    case Kind::kExport:
      break;
  }
  return absl::StrCat("export ", step.number);
}

}  // namespace

Trial MakeTrial(const TrialShape& shape, uint64_t seed) {
  Random random(seed);
  Trial trial{.options = MakeOptions(shape, random),
              .compare_every = shape.compare_every,
              .budget = shape.budget};
  const std::vector<client::Update> history = MakeHistory(shape, random);
  const std::vector<Reference> moments = Moments(history, trial);
  PatternGenerator patterns(random.Pick<int>({0, 25, 60, 100, 100}), random);
  const int batch_size = random.Pick<int>({1, 3, 40});
  const int exports = random.Pick<int>({0, 0, 12});

  std::vector<uint64_t> live;
  uint64_t last_id = 0;
  std::vector<std::string> used;
  const auto start = [&](Kind kind) {
    Step step{.kind = kind};
    if (!used.empty() && random.Below(shape.copies) != 0) {
      step.pattern = random.Pick(used);
      step.parameters = patterns.ParametersFor(step.pattern);
    }
    // Most random patterns match nothing, and few of those are worth their time.
    while (step.pattern.empty()) {
      step.pattern = patterns.Next();
      step.parameters = patterns.ParametersFor(step.pattern);
      if ((shape.copies == 1 || !step.parameters.empty()) &&
          (random.Percent(5) || ResultChanges(step, moments, trial.budget))) {
        used.push_back(step.pattern);
      } else {
        step.pattern.clear();
        patterns.ForgetLast();
      }
    }
    if (kind != Kind::kQuery) step.number = live.emplace_back(++last_id);
    trial.steps.push_back(std::move(step));
  };
  // True about `times` in a trial.
  const auto sometimes = [&](int times) { return random.Below(shape.updates) < times; };

  for (int i = random.Between(shape.keep_only_subscribed ? 1 : 0, shape.subscriptions); i > 0;
       --i) {
    start(Kind::kSubscribe);
  }
  for (const client::Update& update : history) {
    trial.steps.push_back({.update = update});
    if (random.Below(batch_size) == 0) trial.steps.push_back({.kind = Kind::kEndBatch});
    if (sometimes(shape.subscriptions) && !live.empty()) {
      std::swap(live[random.Below(live.size())], live.back());
      trial.steps.push_back({.kind = Kind::kUnsubscribe, .number = live.back()});
      live.pop_back();
    }
    if (sometimes(2)) {
      trial.steps.push_back({.kind = Kind::kSetOptions, .options = MakeOptions(shape, random)});
    }
    if (shape.keep_only_subscribed) continue;  // Latecomers would miss the edges not kept.
    if (sometimes(2 * shape.subscriptions) && std::ssize(live) < shape.subscriptions) {
      start(random.Percent(60) ? Kind::kSubscribe : Kind::kSubscribeWithoutSnapshot);
    }
    if (sometimes(3)) start(Kind::kQuery);
    if (sometimes(exports)) {
      const auto amount = static_cast<uint64_t>(random.Between(1, shape.edges));
      trial.steps.push_back({.kind = Kind::kExport, .number = amount});
    }
  }
  return trial;
}

std::string Describe(const Trial& trial) {
  std::string text = Describe(trial.options) + "\n";
  for (const Step& step : trial.steps) text += Describe(step) + "\n";
  return text;
}

}  // namespace graphsub::test
