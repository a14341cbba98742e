#include "core/dataflow/stage.h"

#include <algorithm>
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
  }
  operator_ = Operator::Make({.plan = *plan_,
                              .constants = constants_,
                              .input = inputs_[0] == nullptr ? nullptr : &inputs_[0]->op(),
                              .store = store},
                             *this);
}

Stage::~Stage() {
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

Meter Stage::OpenMeter() {
  if (std::exchange(update_, scheduler_.update()) != scheduler_.update()) {
    spent_ = 0;
    sheds_ = 0;
    scheduler_.attempt().last_wanted = Value();
  }
  scheduler_.attempt().rows_before = mailbox_ == nullptr ? 0 : mailbox_->output.size();
  return Meter(scheduler_.budget() - std::min(spent_, scheduler_.budget()));
}

void Stage::Charge(const Meter& meter) {
  spent_ += meter.spent();
  usage_.work += meter.spent();
  usage_.errors += meter.errors();
  if (meter.exhausted()) scheduler_.Fail(*this);
}

bool Stage::Wants(const Value& selected) {
  if (!router_->AnyReader(selected, [](Stage* reader) { return !reader->failed_; })) return false;
  scheduler_.attempt().last_wanted = selected;
  return true;
}

// Readers that differ in a threshold share this stage, and one lax threshold should not end them
// all. The value on which the budget ran out is a sample of the load, so end those who wanted it.
bool Stage::ShedLoad() {
  constexpr uint8_t kMaxSheds = 3;
  if (failed_ || router_ == nullptr || sheds_ == kMaxSheds || plan_->shapes.empty() ||
      !plan_->shapes.front().selector) {
    return false;
  }
  bool ended_some = false;
  router_->AnyReader(scheduler_.attempt().last_wanted, [&](Stage* reader) {
    ended_some |= !reader->failed_;
    scheduler_.Fail(*reader);
    return false;
  });
  bool some_remain = false;
  router_->ForEachReader([&](Stage* reader) { some_remain |= !reader->failed_; });
  if (!ended_some || !some_remain) return false;
  ++sheds_;
  spent_ = 0;
  Output().Truncate(scheduler_.attempt().rows_before);
  return true;
}

SignedRows& Stage::Output() { return scheduler_.Open(*this).output; }

}  // namespace graphsub::core
