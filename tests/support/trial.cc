#include "tests/support/trial.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cpp/data/json.h"
#include "core/value/temporal.h"
#include "tests/support/pattern_generator.h"
#include "tests/support/random.h"
#include "tests/support/update_generator.h"

namespace graphsub::test {
namespace {

using Kind = Step::Kind;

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
  PatternGenerator patterns(random.Pick<int>({0, 25, 60, 100, 100}), random);
  const int batch_size = random.Pick<int>({1, 3, 40});
  const int exports = random.Pick<int>({0, 0, 12});

  std::vector<uint64_t> live;
  uint64_t last_id = 0;
  const auto start = [&](Kind kind) {
    Step step{.kind = kind, .pattern = patterns.Next()};
    step.parameters = patterns.ParametersFor(step.pattern);
    if (kind != Kind::kQuery) step.number = live.emplace_back(++last_id);
    trial.steps.push_back(std::move(step));
  };
  // True about `times` in a trial.
  const auto sometimes = [&](int times) { return random.Below(shape.updates) < times; };

  for (int i = random.Between(0, shape.subscriptions); i > 0; --i) start(Kind::kSubscribe);
  for (int i = 0; i < shape.updates; ++i) {
    trial.steps.push_back({.update = updates.Next()});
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
