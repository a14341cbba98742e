#include "server/state/event_writer.h"

#include <algorithm>
#include <memory>

#include "core/value/check.h"
#include "server/delivery/events.h"
#include "server/store/keys.h"

namespace graphsub::server {
namespace {

// Whether a row is the last of its sequence shows only when the next one comes. So each is written
// as the last, with that flag as its final byte, which the next row of the sequence clears.
void AppendRowFields(uint64_t sequence, Change change, Row row, bool snapshot, std::string& out) {
  wire::AppendNumber(v1::Event::kKindFieldNumber,
                     change == Change::kAdded ? v1::EVENT_KIND_ADDED : v1::EVENT_KIND_REMOVED, out);
  wire::AppendNumber(v1::Event::kSequenceFieldNumber, sequence, out);
  wire::AppendValues(v1::Event::kRowFieldNumber, row, out);
  wire::AppendNumber(
      snapshot ? v1::Event::kSnapshotFieldNumber : v1::Event::kEndOfSequenceFieldNumber, 1, out);
}

void ClearEndOfSequence(std::string& encoded) { encoded.back() = 0; }

}  // namespace

void EventWriter::OnRow(SubscriptionId id, uint64_t sequence, Change change, Row row) {
  const bool same = previous_ != nullptr && previous_->id == id;
  if (!same) previous_ = registry_.Find(id);
  GRAPHSUB_CHECK(previous_ != nullptr);
  Subscription& subscription = *previous_;
  if (subscription.ending) return;
  ++unmetered_rows_;
  const bool continues = std::exchange(subscription.last_event, sequence) == sequence;
  GRAPHSUB_CHECK(same || !continues);
  if (subscription.durable) {
    StoreRow(subscription, sequence, change, row, continues);
    return;
  }

  Call& call = *subscription.call;
  const bool snapshot = sequence == subscription.start_sequence;
  if (call.closed || (!snapshot && sequence > call.outbox->options().until)) {
    Abandon(subscription);
    return;
  }
  if (continues && !snapshot) ClearEndOfSequence(call.block);
  std::string& block = Block(call);
  const size_t start = BeginEvent(subscription.index, block);
  AppendRowFields(sequence, change, row, snapshot, block);
  wire::EndMessage(start, block);
}

void EventWriter::OnError(SubscriptionId id, uint64_t sequence, const absl::Status& reason) {
  if (std::exchange(registry_.Find(id)->ending, true)) return;
  if (absl::IsResourceExhausted(reason)) ++context_.metrics.work_limit_errors;
  endings_.push_back({id, sequence, EngineRefusal(reason)});
}

void EventWriter::StoreRow(Subscription& subscription, uint64_t sequence, Change change, Row row,
                           bool continues) {
  Durable& durable = *subscription.durable;
  const bool snapshot = sequence == subscription.start_sequence;
  if (!durable.unsealed) {
    durable.unsealed = std::make_unique<Durable::Unsealed>();
    touched_durables_.push_back(subscription.id);
  }
  auto& [chunk, chunk_bytes, commit_bytes] = *durable.unsealed;
  if (continues && !snapshot) ClearEndOfSequence(*chunk.mutable_events()->rbegin());
  if (chunk_bytes >= kBlockBytes) {
    chunk.set_unfinished(continues);
    FlushChunk(subscription);
    // A batch and its events are stored together, so until then they must fit in memory.
    if (Exceeds(durable_bytes_, options_.limits.max_buffer_bytes) &&
        commit_bytes >= durable_bytes_ / touched_durables_.size()) {
      Abandon(subscription);
      endings_.push_back({subscription.id, sequence,
                          LimitRefusal(v1::ERROR_REASON_LIMIT_REACHED, "max-buffer-bytes",
                                       "one batch or snapshot gave more events than the server "
                                       "can hold")});
      return;
    }
  }
  event_.clear();
  AppendRowFields(sequence, change, row, snapshot, event_);
  chunk.add_events(event_);
  chunk.add_sequences(sequence);
  chunk_bytes += event_.size();
}

// Otherwise the rest of the batch would go on making rows, perhaps very many, that nobody gets.
void EventWriter::Abandon(Subscription& subscription) {
  subscription.ending = true;
  engine_.Abandon(subscription.id);
}

void EventWriter::FlushChunk(Subscription& subscription) {
  Durable& durable = *subscription.durable;
  auto& [chunk, chunk_bytes, commit_bytes] = *durable.unsealed;
  if (chunk.events().empty()) return;
  const Micros now = options_.now();
  std::string key = Key(Table::kEventChunk, {subscription.id, *chunk.sequences().rbegin(),
                                             ++chunk_serial_, static_cast<uint64_t>(now)});
  std::string value = chunk.SerializeAsString();
  const uint64_t bytes = key.size() + value.size();
  commit_.writes.Put(std::move(key), std::move(value));
  commit_.chunks.push_back({durable.backlog, bytes, now});
  chunk.Clear();
  chunk_bytes = 0;
  commit_bytes += bytes;
  durable_bytes_ += bytes;
}

std::string& EventWriter::Block(Call& call) {
  DeliveryFor(call);
  if (call.block.size() >= kBlockBytes) FlushBlock(call);
  return call.block;
}

Delivery& EventWriter::DeliveryFor(Call& call) {
  if (!std::exchange(call.touched, true)) touched_calls_.push_back(&call);
  return call.delivery;
}

void EventWriter::FlushBlock(Call& call) {
  std::string block = std::exchange(call.block, {});
  if (block.empty()) return;
  if (!call.outbox->Charge(block.size())) {
    call.closed = true;
    call.delivery.blocks.clear();
    return;
  }
  call.delivery.blocks.push_back(std::move(block));
  if (Exceeds(context_.buffered_bytes, options_.limits.max_buffer_bytes)) EndLargestCall();
}

void EventWriter::EndLargestCall() {
  Call& largest =
      std::max_element(registry_.calls().begin(), registry_.calls().end(), [](auto& a, auto& b) {
        return a.second.outbox->buffered_bytes() < b.second.outbox->buffered_bytes();
      })->second;
  // With none of it released yet, the size of the result is at fault and not its reader.
  uint64_t unreleased = 0;
  for (const std::string& block : largest.delivery.blocks) unreleased += block.size();
  largest.outbox->Close(
      Exceeds(unreleased, options_.limits.max_buffer_bytes)
          ? LimitRefusal(v1::ERROR_REASON_LIMIT_REACHED, "max-buffer-bytes",
                         "one batch or snapshot gave more rows than the server can hold")
          : LimitRefusal(v1::ERROR_REASON_SLOW_READER, "max-buffer-bytes",
                         "the client fell further behind than the server can hold events for"));
  largest.closed = true;
  largest.delivery.blocks.clear();
}

void EventWriter::Forget(Call& call) {
  if (call.touched) std::erase(touched_calls_, &call);
}

void EventWriter::Forget(Subscription& subscription) {
  if (previous_ == &subscription) previous_ = nullptr;
}

void EventWriter::Flush() {
  context_.metrics.events += std::exchange(unmetered_rows_, 0);
  for (const SubscriptionId id : touched_durables_) {
    Subscription* subscription = registry_.Find(id);
    if (subscription == nullptr) continue;
    FlushChunk(*subscription);
    subscription->durable->unsealed.reset();
    if (subscription->call != nullptr) {
      DeliveryFor(*subscription->call).notices.push_back({.index = subscription->index});
    }
  }
  touched_durables_.clear();
  durable_bytes_ = 0;

  for (Call* call : touched_calls_) {
    FlushBlock(*call);
    commit_.deliveries.emplace_back(call->outbox, std::exchange(call->delivery, {}));
    call->touched = false;
  }
  touched_calls_.clear();
}

}  // namespace graphsub::server
