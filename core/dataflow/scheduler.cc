#include "core/dataflow/scheduler.h"

#include <algorithm>
#include <functional>

namespace graphsub::core {
namespace {

// What one burst needed beyond this is given back.
constexpr size_t kKeptMailboxes = 1024;
constexpr size_t kKeptInboxRows = 4096;

}  // namespace

Mailbox& Scheduler::Enqueue(Stage& stage) {
  if (open_mailboxes_ == mailboxes_.size()) mailboxes_.push_back(std::make_unique<Mailbox>());
  stage.mailbox_ = mailboxes_[open_mailboxes_++].get();
  stage.mailbox_->stage = &stage;
  PrefetchLine(stage.operator_.get());
  if (!stage.subscribers_.empty()) PrefetchLine(stage.subscribers_.front());
  queue_.push_back(&stage);
  std::ranges::push_heap(queue_, std::greater(), &Stage::serial);
  return *stage.mailbox_;
}

void Scheduler::SetAlarm(Stage& stage, std::optional<Micros> time) {
  if (stage.alarm_ == time) return;
  if (stage.alarm_) alarms_.erase({*stage.alarm_, stage.serial()});
  stage.alarm_ = time;
  if (time) alarms_.emplace(std::pair(*time, stage.serial()), &stage);
}

void Scheduler::Fail(Stage& stage) {
  if (std::exchange(stage.failed_, true)) return;
  if (stage.selective_) stage.inputs_[0]->selective_readers()->Drop(*stage.selective_);
  for (const Subscriber* subscriber : stage.subscribers()) failed_.push_back(subscriber->id);
  stage.ForEachReader([&](Stage* reader) { Fail(*reader); });
}

void Scheduler::RunQueue(Micros clock, Deliver deliver) {
  for (const std::unique_ptr<MatchLog::Entry>& entry : log_.entries()) {
    auto& stage = static_cast<Stage&>(*entry->buffer);
    std::swap(Open(stage).output, entry->rows);
    if (stage.overdrawn()) Fail(stage);
    if (!stage.TakeShedding()) continue;
    stage.ForEachReader([&](Stage* reader) {
      if (reader->selective_->dropped) Fail(*reader);
    });
  }
  for (const auto& [when, stage] : alarms_) {
    if (when.first > clock) break;
    Open(*stage);
    stage->RaiseBurst(stage->op().CountDue(clock));
  }
  while (!queue_.empty()) {
    std::ranges::pop_heap(queue_, std::greater(), &Stage::serial);
    Stage& stage = *queue_.back();
    queue_.pop_back();
    if (!stage.failed_) RunStage(stage, deliver);
  }
  for (; open_mailboxes_ > 0; --open_mailboxes_) {
    Mailbox& mailbox = *mailboxes_[open_mailboxes_ - 1];
    mailbox.stage->mailbox_ = nullptr;
    mailbox.output.Clear();
    for (std::vector<SignedRow>& rows : mailbox.inbox) {
      rows.clear();
      if (rows.capacity() > kKeptInboxRows) rows.shrink_to_fit();
    }
  }
  if (mailboxes_.size() > kKeptMailboxes) mailboxes_.resize(kKeptMailboxes);
}

void Scheduler::RunStage(Stage& stage, Deliver deliver) {
  SignedRows& output = stage.mailbox_->output;
  Meter meter = stage.OpenMeter();
  stage.op().Process(stage.mailbox_->inbox, output, meter);
  if (!meter.exhausted()) output.Consolidate();
  if (!stage.subscribers().empty()) meter.Spend(output.CountCopies());
  stage.Charge(meter);
  if (stage.overdrawn()) Fail(stage);
  if (stage.failed_) return;
  SetAlarm(stage, stage.op().NextChange());
  if (output.empty()) return;
  for (Subscriber* subscriber : stage.subscribers()) deliver(*subscriber, output);
  Forward(stage, output);
}

void Scheduler::Forward(const Stage& stage, const SignedRows& rows) {
  const auto inbox_of = [&](Stage* reader) -> Inbox& {
    if (stage.burst() != 0) reader->RaiseBurst(stage.burst());
    return Open(*reader).inbox;
  };
  for (Stage* reader : stage.readers_) {
    std::vector<SignedRow>& inbox = inbox_of(reader)[reader->inputs_[0] == &stage ? 0 : 1];
    for (size_t i = 0; i < rows.size(); ++i) inbox.push_back(rows[i]);
  }
  if (stage.selective_readers() == nullptr) return;
  stage.selective_readers()->Deal(rows, [&](SelectiveReader& reader, SignedRow row) {
    inbox_of(static_cast<Stage::Selective&>(reader).stage)[0].push_back(row);
  });
}

}  // namespace graphsub::core
