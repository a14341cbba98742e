#include "core/dataflow/loader.h"

#include <algorithm>
#include <utility>

namespace graphsub::core {
namespace {

// Whether replaying it takes no longer than a few slices.
bool IsQuickToReplay(const Stage* stage) {
  constexpr size_t kMostRows = size_t{1} << 17;
  const std::optional<size_t> size = stage->op().ReplaySize();
  return size ? *size <= kMostRows : std::ranges::all_of(stage->inputs(), IsQuickToReplay);
}

struct Slot {
  std::vector<Value> constants;
  Stage* stage = nullptr;
  bool needed = false;
  bool gives_rows = false;
};

std::vector<Stage*> InputsOf(const OperatorPlan& plan, const std::vector<Slot>& slots) {
  std::vector<Stage*> inputs;
  inputs.reserve(plan.inputs.size());
  for (const int input : plan.inputs) inputs.push_back(slots[input].stage);
  return inputs;
}

}  // namespace

Loader::Loader(Dataflow& dataflow, const std::shared_ptr<const Plan>& plan,
               const std::map<std::string, Value, std::less<>>& parameters, Options options,
               Subscriber& subscriber)
    : dataflow_(dataflow), subscriber_(subscriber), options_(options), meter_(options.work_limit) {
  const std::vector<OperatorPlan>& operators = plan->operators;
  const Evaluator evaluator{
      .functions = &dataflow.live().functions(), .meter = &meter_, .parameters = &parameters};
  std::vector<Slot> slots(operators.size());
  for (size_t i = 0; i < slots.size(); ++i) {
    Slot& slot = slots[i];
    for (const Expr& expr : operators[i].constants)
      slot.constants.push_back(evaluator.Evaluate(expr));
    slot.stage = dataflow.Find({&operators[i], slot.constants, InputsOf(operators[i], slots)});
  }

  // From the result down: which stages must be new, and whose rows does anybody need?
  slots.back().needed = true;
  slots.back().gives_rows = options.wants_rows;
  for (size_t i = slots.size(); i-- > 0;) {
    Slot& slot = slots[i];
    if (slot.stage != nullptr && options.sliced && slot.gives_rows &&
        !IsQuickToReplay(slot.stage)) {
      slot.stage = nullptr;
    }
    if (!slot.needed || slot.stage != nullptr) continue;
    for (const int input : operators[i].inputs) {
      slots[input].needed = true;
      slots[input].gives_rows |= slot.gives_rows || !operators[i].stateless;
    }
  }

  for (size_t i = 0; i < slots.size(); ++i) {
    Slot& slot = slots[i];
    if (!slot.needed || slot.stage != nullptr) continue;
    const std::vector<Stage*> inputs = InputsOf(operators[i], slots);
    slot.stage = &dataflow.Add({plan, &operators[i]}, {&operators[i], slot.constants, inputs});
    new_stages_.push_back(
        {slot.stage, slot.gives_rows || !operators[i].stateless, slot.gives_rows});
    if (slot.gives_rows) slot.stage->op().HoldBack();
    if (slot.stage->op().holds_back()) scanning_.push_back(slot.stage);
  }
  slots.back().stage->AddSubscriber(subscriber);
}

void Loader::Continue(uint64_t steps, Scheduler::Deliver deliver) {
  if (exhausted()) return;
  Scheduler& scheduler = dataflow_.scheduler();
  const uint64_t usual_limit = scheduler.log().work_limit();
  scheduler.log().set_work_limit(meter_.left());
  for (const NewStage& each : new_stages_) each.stage->set_muted(!each.gives_rows);
  const Usage before = UsageOfNewStages();

  std::vector<std::unique_ptr<SignedRows>> replays;
  if (!std::exchange(started_, true)) Start(replays, deliver);
  if (!exhausted()) Scan(steps);
  scheduler.Run(dataflow_.live().clock(), deliver);
  dataflow_.live().Settle();

  const Usage after = UsageOfNewStages();
  meter_.Spend(after.work - before.work);
  meter_.CountErrors(after.errors - before.errors);
  if (subscriber_.stage->failed()) meter_.Exhaust();
  for (const NewStage& each : new_stages_) each.stage->set_muted(false);
  scheduler.log().set_work_limit(usual_limit);
}

void Loader::Finish() {
  for (const NewStage& each : std::exchange(new_stages_, {})) dataflow_.Share(*each.stage);
  dataflow_.live().Settle();
}

bool Loader::IsNew(const Stage* stage) const {
  return std::ranges::find(new_stages_, stage, &NewStage::stage) != new_stages_.end();
}

void Loader::Start(std::vector<std::unique_ptr<SignedRows>>& replays, Scheduler::Deliver deliver) {
  const auto replay = [&](Stage& stage, const Stage* reader) -> const SignedRows& {
    SignedRows& rows = *replays.emplace_back(std::make_unique<SignedRows>());
    dataflow_.Replay(stage, reader, rows, meter_);
    if (reader == nullptr) meter_.Spend(rows.CountCopies());
    if (exhausted()) rows.Clear();
    return rows;
  };
  if (options_.wants_rows && !IsNew(subscriber_.stage)) {
    deliver(subscriber_, replay(*subscriber_.stage, nullptr));
  }
  for (const auto& [stage, takes_rows, gives_rows] : new_stages_) {
    if (!takes_rows) continue;
    Inbox& inbox = dataflow_.scheduler().Open(*stage).inbox;
    for (size_t i = 0; i < stage->inputs().size(); ++i) {
      if (!IsNew(stage->inputs()[i])) inbox.Add(i, replay(*stage->inputs()[i], stage));
    }
  }
}

void Loader::Scan(uint64_t steps) {
  while (!scanning_.empty() && steps > 0) {
    Stage& stage = *scanning_.back();
    Meter meter = stage.OpenMeter();
    SignedRows& output = stage.Output();
    const uint64_t skipping = stage.op().Scan(steps, output, meter);
    stage.Charge(meter);
    if (stage.overdrawn()) return;
    if (steps != Meter::kUnlimited) steps -= std::min(steps, meter.spent() + skipping);
    if (!stage.op().holds_back()) scanning_.pop_back();
  }
}

Usage Loader::UsageOfNewStages() const {
  Usage usage;
  for (const NewStage& each : new_stages_) usage += each.stage->usage();
  return usage;
}

}  // namespace graphsub::core
