#include "core/trie/match_buffer.h"

#include <algorithm>
#include <utility>

namespace graphsub::core {

MatchLog::Entry& MatchLog::AddEntry(MatchBuffer& buffer) {
  if (used_ == entries_.size()) entries_.push_back(std::make_unique<Entry>());
  buffer.entry_ = entries_[used_++].get();
  buffer.entry_->buffer = &buffer;
  return *buffer.entry_;
}

void MatchLog::ClearEntries() {
  constexpr size_t kKeptEntries = 1024;
  for (const std::unique_ptr<Entry>& entry : entries()) {
    entry->buffer->entry_ = nullptr;
    entry->rows.Clear();
  }
  used_ = 0;
  if (entries_.size() > kKeptEntries) entries_.resize(kKeptEntries);
}

void MatchBuffer::EnterTransaction() {
  if (std::exchange(transaction_, log_.transaction_) == log_.transaction_) return;
  spent_ = burst_ = 0;
  if (selection_ == nullptr) return;
  selection_->first_search = selection_->search + 1;
  selection_->last_wanted = Value();
}

void MatchBuffer::RaiseBurst(uint64_t burst) {
  EnterTransaction();
  burst_ = std::max(burst_, burst);
}

Meter MatchBuffer::OpenMeter() {
  // Enough for some dozens of rows. The whole limit for each would bound no memory.
  constexpr uint64_t kStepsPerBurstItem = 1000;
  EnterTransaction();
  if (selection_ != nullptr) {
    ++selection_->search;
    selection_->rows_before_search = entry_ == nullptr ? 0 : entry_->rows.size();
  }
  if (overdrawn_) return Meter(0);
  const uint64_t limit = log_.work_limit_;
  const uint64_t extra = kStepsPerBurstItem * std::max(burst_, log_.further_updates_);
  const uint64_t budget = limit + std::min(extra, Meter::kUnlimited - limit);
  return Meter(budget - std::min(spent_, budget));
}

void MatchBuffer::Charge(const Meter& meter) {
  spent_ += meter.spent();
  usage_ += {.work = meter.spent(), .errors = meter.errors()};
  if (const std::optional<Clash> clash = meter.clash()) NoteClash(*clash);
  if (!meter.exhausted()) return;
  overdrawn_ = true;
  Output().Clear();  // Many may run away in one update.
}

void MatchBuffer::NoteClash(Clash clash) {
  const uint32_t types =
      (1U << static_cast<int>(clash.first)) | (1U << static_cast<int>(clash.second));
  if ((types & ~clashed_types_) == 0) return;
  clashed_types_ |= types;
  clash_ = clash;
  Output();  // So that the log lists it.
}

void MatchBuffer::AddReader(SelectiveReader& reader) {
  if (selection_ == nullptr) selection_ = std::make_unique<Selection>();
  selection_->sample = reader.constant;
  selection_->readers.Add(reader);
}

void MatchBuffer::RemoveReader(SelectiveReader& reader) {
  selection_->readers.Remove(reader);
  if (selection_->readers.empty()) selection_.reset();
}

bool MatchBuffer::Wants(const Value& selected) {
  Selection& selection = *selection_;
  const bool wanted = selection.readers.AnyReader(selected, [&](SelectiveReader& reader) {
    if (reader.first_wanted_in < selection.first_search) reader.first_wanted_in = selection.search;
    return !reader.dropped;
  });
  if (wanted) {
    selection.last_wanted = selected;
  } else if (const std::optional<Clash> clash = ClashOf(selected, selection.sample)) {
    NoteClash(*clash);
  }
  return wanted;
}

// Readers that differ in a constant share this match, and one that wants too much must not end the
// rest. The value on which the budget ran out is a sample of the load, so those who wanted it end,
// unless they have only now got their turn and so have a budget of their own to come.
bool MatchBuffer::ShedLoad() {
  if (overdrawn_) return false;
  Selection& selection = *selection_;
  ReaderIndex& readers = selection.readers;
  bool progress = false;
  readers.AnyReader(selection.last_wanted, [&](SelectiveReader& reader) {
    progress |= !reader.dropped;
    // Wants stops at the first reader.
    if (reader.first_wanted_in < selection.first_search) reader.first_wanted_in = selection.search;
    const bool new_turn = spent_ > 0 && reader.first_wanted_in == selection.search &&
                          reader.route.comparison == Function::kEqual;
    if (!new_turn) readers.Drop(reader);
    return false;
  });
  if (!progress || readers.all_dropped()) return false;
  selection.shed = true;
  spent_ = 0;
  Output().Retain(selection.rows_before_search,
                  [&](Row row) { return readers.AnyLiveReaderOf(row); });
  return true;
}

bool MatchBuffer::TakeShedding() {
  return selection_ != nullptr && std::exchange(selection_->shed, false);
}

}  // namespace graphsub::core
