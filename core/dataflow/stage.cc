#include "core/dataflow/stage.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dataflow/scheduler.h"

namespace graphsub::core {

Stage::Stage(std::shared_ptr<const OperatorPlan> plan, const StageKey& key, Store& store,
             Scheduler& scheduler)
    : MatchBuffer(scheduler.log()),
      scheduler_(scheduler),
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
    const OperatorPlan::Route& route = *plan_->route;
    selective_ = std::make_unique<Selective>();
    selective_->route = {route.column, route.property, route.comparison};
    selective_->constant = constants_[route.constant];
    selective_->stage = this;
    input->AddReader(*selective_);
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
    input->RemoveReader(*selective_);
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
  if (selective_readers() == nullptr) return;
  selective_readers()->ForEachReader(
      [&](SelectiveReader& reader) { visit(static_cast<Selective&>(reader).stage); });
}

}  // namespace graphsub::core
