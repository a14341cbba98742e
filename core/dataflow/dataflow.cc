#include "core/dataflow/dataflow.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace graphsub::core {

Dataflow::~Dataflow() {
  std::vector<std::unique_ptr<Stage>> stages;
  stages.reserve(stages_.size());
  for (auto next = stages_.begin(); next != stages_.end();) {
    stages.push_back(std::move(stages_.extract(next++).value()));
  }
  // Readers go before their inputs.
  std::ranges::sort(stages, std::greater(), &Stage::serial);
  for (std::unique_ptr<Stage>& stage : stages) stage.reset();
}

std::vector<Stage*> Dataflow::Build(const std::shared_ptr<const Plan>& plan,
                                    const Parameters& parameters, std::vector<Stage*>& created,
                                    Meter& meter) {
  const Evaluator evaluator{
      .functions = &store_.functions(), .meter = &meter, .parameters = &parameters};
  std::vector<Stage*> stages;
  std::vector<Value> constants;
  for (const OperatorPlan& operator_plan : plan->operators) {
    constants.clear();
    for (const Expr& expr : operator_plan.constants) constants.push_back(evaluator.Evaluate(expr));
    StageKey key{.plan = &operator_plan, .constants = constants};
    std::ranges::transform(operator_plan.inputs, key.inputs.begin(),
                           [&](int input) { return stages[input]; });
    auto entry = stages_.find(key);
    if (entry == stages_.end()) {
      const std::shared_ptr<const OperatorPlan> shared(plan, &operator_plan);
      entry = stages_.insert(std::make_unique<Stage>(shared, key, store_, scheduler_)).first;
      created.push_back(entry->get());
      CountDemand(**entry, 1);
    }
    stages.push_back(entry->get());
  }
  return stages;
}

void Dataflow::Load(Stage& stage, Meter& meter) {
  if (!stage.op().remembers()) return;
  const std::array<Stage*, 2> inputs = stage.key().inputs;
  std::array<SignedRows, 2> rows;
  Inbox inbox;
  for (size_t port = 0; port < inputs.size() && inputs[port] != nullptr; ++port) {
    inputs[port]->op().Replay(nullptr, rows[port], meter);
    if (meter.exhausted()) return;
    for (size_t i = 0; i < rows[port].size(); ++i) inbox[port].push_back(rows[port][i]);
  }
  stage.op().Load(inbox, meter);
  scheduler_.SetAlarm(stage, stage.op().NextChange());
}

void Dataflow::Release(Stage& stage) {
  // A stage with two inputs leads to the first again through the second, so go by serial.
  std::map<uint64_t, Stage*, std::greater<>> candidates = {{stage.serial(), &stage}};
  while (!candidates.empty()) {
    const Stage& next = *candidates.extract(candidates.begin()).mapped();
    if (!next.unused()) continue;
    for (Stage* input : next.key().inputs) {
      if (input != nullptr) candidates.emplace(input->serial(), input);
    }
    CountDemand(next, -1);
    stages_.erase(stages_.find(next.key()));
  }
}

std::vector<Stage*> Dataflow::StagesOf(const Subscriber& subscriber) {
  const std::vector<OperatorPlan>& operators = subscriber.plan->operators;
  std::vector<Stage*> stages(operators.size());
  stages.back() = subscriber.stage;
  for (size_t i = operators.size(); i-- > 0;) {
    for (size_t port = 0; port < operators[i].inputs.size(); ++port) {
      stages[operators[i].inputs[port]] = stages[i]->key().inputs[port];
    }
  }
  return stages;
}

void Dataflow::TrackDemand(bool track) {
  demand_.reset();
  if (!track) return;
  demand_.emplace();
  for (const std::unique_ptr<Stage>& stage : stages_) CountDemand(*stage, 1);
}

void Dataflow::CountDemand(const Stage& stage, int count) {
  if (!demand_) return;
  for (const std::unique_ptr<Instance>& instance : stage.op().instances()) {
    demand_->Count(*instance, count);
  }
}

}  // namespace graphsub::core
