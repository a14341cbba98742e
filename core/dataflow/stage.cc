#include "core/dataflow/stage.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dataflow/scheduler.h"

namespace graphsub::core {

Stage::Stage(std::shared_ptr<const OperatorPlan> plan, const StageKey& key, Store& store,
             Scheduler& scheduler)
    : scheduler_(scheduler),
      serial_(scheduler.NextSerial()),
      plan_(std::move(plan)),
      constants_(key.constants.begin(), key.constants.end()),
      inputs_(key.inputs) {
  for (Stage* input : inputs_) {
    if (input == nullptr) continue;
    if (!plan_->route) {
      input->readers_.push_back(this);
      continue;
    }
    if (input->router_ == nullptr) input->router_ = std::make_unique<Router>();
    input->router_->Add(*plan_->route, constants_[plan_->route->constant], this);
    ++input->live_routed_;
  }
  operator_ = Operator::Make({.plan = *plan_,
                              .constants = constants_,
                              .input = inputs_[0] == nullptr ? nullptr : &inputs_[0]->op(),
                              .store = store},
                             *this);
}

Stage::~Stage() {
  MarkFailed();
  scheduler_.SetAlarm(*this, std::nullopt);
  for (Stage* input : inputs_) {
    if (input == nullptr) continue;
    if (!plan_->route) {
      std::erase(input->readers_, this);
      continue;
    }
    input->router_->Remove(*plan_->route, constants_[plan_->route->constant], this);
    if (input->router_->empty()) input->router_.reset();
  }
}

bool Stage::MarkFailed() {
  if (std::exchange(failed_, true)) return false;
  if (plan_->route) --inputs_[0]->live_routed_;
  return true;
}

void Stage::AddSubscriber(Subscriber& subscriber) {
  subscriber.stage = this;
  subscriber.position = subscribers_.size();
  subscribers_.push_back(&subscriber);
}

void Stage::RemoveSubscriber(const Subscriber& subscriber) {
  subscribers_.back()->position = subscriber.position;
  subscribers_[subscriber.position] = subscribers_.back();
  subscribers_.pop_back();
}

void Stage::ForEachReader(absl::FunctionRef<void(Stage*)> visit) const {
  std::ranges::for_each(readers_, visit);
  if (router_ != nullptr) router_->ForEachReader(visit);
}

void Stage::EnterUpdate() {
  if (std::exchange(update_, scheduler_.update()) != scheduler_.update()) spent_ = burst_ = 0;
}

void Stage::NoteRemoval() {
  EnterUpdate();
  ++burst_;
}

void Stage::RaiseBurst(uint64_t burst) {
  EnterUpdate();
  burst_ = std::max(burst_, burst);
}

Meter Stage::OpenMeter() {
  // Enough for some dozens of rows. The whole limit for each would bound no memory.
  constexpr uint64_t kStepsPerBurstItem = 1000;
  EnterUpdate();
  Scheduler::Attempt& attempt = scheduler_.attempt();
  ++attempt.number;
  attempt.rows_before = mailbox_ == nullptr ? 0 : mailbox_->output.size();
  const uint64_t limit = scheduler_.work_limit();
  const uint64_t budget = limit + std::min(kStepsPerBurstItem * burst_, Meter::kUnlimited - limit);
  return Meter(budget - std::min(spent_, budget));
}

void Stage::Charge(const Meter& meter) {
  spent_ += meter.spent();
  usage_.work += meter.spent();
  usage_.errors += meter.errors();
  if (!meter.exhausted()) return;
  scheduler_.Fail(*this);
  if (mailbox_ != nullptr) mailbox_->output.Clear();  // Many may run away in one update.
}

void Stage::NoteWanted() {
  const Scheduler::Attempt& attempt = scheduler_.attempt();
  if (first_wanted_in_ < attempt.first_of_update) first_wanted_in_ = attempt.number;
}

bool Stage::Wants(const Value& selected) {
  const bool wanted = router_->AnyReader(selected, [&](Stage* reader) {
    reader->NoteWanted();
    return !reader->failed_;
  });
  if (wanted) scheduler_.attempt().last_wanted = selected;
  return wanted;
}

bool Stage::TreatsAlike(const Value& a, const Value& b) const {
  const auto readers_of = [&](const Value& selected) {
    std::vector<Stage*> readers;
    router_->AnyReader(selected, [&](Stage* reader) {
      readers.push_back(reader);
      return false;
    });
    return readers;
  };
  // The router is exact for numbers. For other values it may name a reader that does not pass.
  const auto is_exact = [](const Value& value) {
    return value.type() == Value::Type::kInt ||
           (value.type() == Value::Type::kFloat && !std::isnan(value.as_float()));
  };
  return is_exact(a) && is_exact(b) && readers_of(a) == readers_of(b);
}

// Readers that differ in a constant share this stage, and one that wants too much must not end the
// rest. The value on which the budget ran out is a sample of the load, so those who wanted it end,
// unless they have only now got their turn and so have a budget of their own to come.
bool Stage::ShedLoad() {
  if (failed_ || router_ == nullptr || !plan_->shapes.front().selector) return false;
  const Scheduler::Attempt& attempt = scheduler_.attempt();
  bool progress = false;
  router_->AnyReader(attempt.last_wanted, [&](Stage* reader) {
    progress |= !reader->failed_;
    reader->NoteWanted();  // Wants stops at the first reader.
    const bool new_turn = spent_ > 0 && reader->first_wanted_in_ == attempt.number &&
                          reader->plan_->route->comparison == Function::kEqual;
    if (!new_turn) scheduler_.Fail(*reader);
    return false;
  });
  if (!progress || live_routed_ == 0) return false;
  spent_ = 0;
  Output().Retain(attempt.rows_before, [&](Row row) {
    return router_->AnyReader(row.back(), [](Stage* reader) { return !reader->failed_; });
  });
  return true;
}

SignedRows& Stage::Output() { return scheduler_.Open(*this).output; }

}  // namespace graphsub::core
