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

// The graph at a few moments of a history.
std::vector<Reference> Moments(const std::vector<client::Update>& history, const Trial& trial) {
  ReferenceGraph graph(trial.retain);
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
  const syntax::Query query = Parse(step.pattern).value();
  std::optional<Rows> before;
  for (const Reference& moment : moments) {
    std::optional<Rows> rows = moment.Evaluate(query, ToEngine(step.parameters), budget);
    if (!rows) return false;
    if (before && before != rows) return true;
    before = std::move(rows);
  }
  return false;
}

std::string Describe(const Step& step) {
  std::string pattern = step.pattern;
  for (const auto& [name, value] : step.parameters) {
    absl::StrAppend(&pattern, "  $", name, "=", client::ToJson(value));
  }
  switch (step.kind) {
    case Kind::kUpdate:
      return "> " + client::ToJson(step.update);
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
    case Kind::kExport:
      break;
  }
  return absl::StrCat("export ", step.number);
}

}  // namespace

Trial MakeTrial(const TrialShape& shape, uint64_t seed) {
  Random random(seed);
  Trial trial{.compare_every = shape.compare_every, .budget = shape.budget};
  if (random.Percent(25)) trial.retain = random.Pick<int>({5, 10, 20}) * kSecond;
  UpdateGenerator updates(random.Between(shape.vertices / 2, shape.vertices), shape.edges, random);
  std::vector<client::Update> history(shape.updates);
  for (client::Update& update : history) update = updates.Next();
  const std::vector<Reference> moments = Moments(history, trial);
  PatternGenerator patterns(random.Pick<int>({0, 25, 60, 100, 100}), random);
  const int batch_size = random.Pick<int>({1, 3, 40});
  const int exports = random.Pick<int>({0, 0, 12});

  std::vector<uint64_t> live;
  uint64_t last_id = 0;
  const auto start = [&](Kind kind) {
    Step step{.kind = kind};
    // Most random patterns match nothing, and few of those are worth their time.
    while (true) {
      step.pattern = patterns.Next();
      step.parameters = patterns.ParametersFor(step.pattern);
      if (random.Percent(5) || ResultChanges(step, moments, trial.budget)) break;
      patterns.ForgetLast();
    }
    if (kind != Kind::kQuery) step.number = live.emplace_back(++last_id);
    trial.steps.push_back(std::move(step));
  };
  // True about `times` in a trial.
  const auto sometimes = [&](int times) { return random.Below(shape.updates) < times; };

  for (int i = random.Between(0, shape.subscriptions); i > 0; --i) start(Kind::kSubscribe);
  for (const client::Update& update : history) {
    trial.steps.push_back({.update = update});
    if (random.Below(batch_size) == 0) trial.steps.push_back({.kind = Kind::kEndBatch});
    if (sometimes(2 * shape.subscriptions) && std::ssize(live) < shape.subscriptions) {
      start(random.Percent(60) ? Kind::kSubscribe : Kind::kSubscribeWithoutSnapshot);
    }
    if (sometimes(shape.subscriptions) && !live.empty()) {
      std::swap(live[random.Below(live.size())], live.back());
      trial.steps.push_back({.kind = Kind::kUnsubscribe, .number = live.back()});
      live.pop_back();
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
  std::string text = trial.retain ? "retain " + FormatIsoDuration(*trial.retain) + "\n" : "";
  for (const Step& step : trial.steps) text += Describe(step) + "\n";
  return text;
}

}  // namespace graphsub::test
