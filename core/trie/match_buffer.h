#pragma once

// Where matching ends. While a transaction changes the graph, the matcher writes the matches that
// it makes and breaks into plain buffers, and charges its work to their budgets. The dataflow
// collects them afterwards, so the matcher calls nothing above it.

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/expression/meter.h"
#include "core/expression/reader_index.h"
#include "core/expression/rows.h"

namespace graphsub::core {

class MatchBuffer;

struct Usage {
  uint64_t work = 0;
  uint64_t errors = 0;

  void operator+=(const Usage& other) {
    work += other.work;
    errors += other.errors;
  }
};

// Lists the buffers that the current transaction has written to, and lends them their memory.
// Not thread-safe.
class MatchLog {
 public:
  struct Entry {
    MatchBuffer* buffer = nullptr;
    SignedRows rows;
  };

  uint64_t work_limit() const { return work_limit_; }
  void set_work_limit(uint64_t steps) { work_limit_ = steps; }

  // The transaction goes on with another update, which adds to every budget.
  void ContinueTransaction() { ++further_updates_; }
  std::span<const std::unique_ptr<Entry>> entries() const { return {entries_.data(), used_}; }
  // Empties the buffers and renews the budgets.
  void EndTransaction() {
    if (used_ != 0) ClearEntries();
    ++transaction_;
    further_updates_ = 0;
  }

 private:
  friend class MatchBuffer;

  Entry& AddEntry(MatchBuffer& buffer);
  void ClearEntries();

  uint64_t work_limit_ = Meter::kUnlimited;
  uint64_t transaction_ = 1;
  uint64_t further_updates_ = 0;
  size_t used_ = 0;
  std::vector<std::unique_ptr<Entry>> entries_;
};

// One operator's matches and work budget in the current transaction. The log must outlive it.
// Not thread-safe.
class MatchBuffer {
 public:
  explicit MatchBuffer(MatchLog& log) : log_(log) {}
  MatchBuffer(const MatchBuffer&) = delete;
  MatchBuffer& operator=(const MatchBuffer&) = delete;

  SignedRows& Output() { return (entry_ != nullptr ? *entry_ : log_.AddEntry(*this)).rows; }

  // What is left of the budget; then what a search or an operator took of it.
  Meter OpenMeter();
  void Charge(const Meter& meter);
  bool overdrawn() const { return overdrawn_; }
  Usage usage() const { return usage_; }

  // The latest clash of a kind that it has not had before, once.
  std::optional<Clash> TakeClash() { return std::exchange(clash_, std::nullopt); }

  // A burst is a number of removed edges, or of rows that waited for the clock. Each could have
  // come with an update of its own, so each adds to the budget.
  void NoteRemoval() { RaiseBurst(burst() + 1); }
  void RaiseBurst(uint64_t burst);
  uint64_t burst() const { return transaction_ == log_.transaction_ ? burst_ : 0; }

  // The readers that want only some rows. For a shape with a selector, these are all its readers.
  void AddReader(SelectiveReader& reader);
  void RemoveReader(SelectiveReader& reader);
  ReaderIndex* selective_readers() const { return selection_ ? &selection_->readers : nullptr; }
  // Whether any of them wants rows with this value of the selector.
  bool Wants(const Value& selected);
  // Whether rows that differ only in these unequal values of the selector go to the same readers.
  bool TreatsAlike(const Value& a, const Value& b) const {
    return selection_->readers.TreatsAlike(a, b);
  }
  // Called instead of Charge for a search with a selector that ran out of budget. True if readers
  // were dropped, that search's rows are gone and the budget is fresh, so that it should run again.
  bool ShedLoad();
  // Whether ShedLoad has dropped a reader since the last call.
  bool TakeShedding();

 private:
  friend class MatchLog;

  struct Selection {
    ReaderIndex readers;
    uint64_t search = 0;        // Numbers the searches.
    uint64_t first_search = 0;  // Of this transaction.
    size_t rows_before_search = 0;
    Value last_wanted;
    Value sample;  // A reader's constant.
    bool shed = false;
  };

  void EnterTransaction();
  void NoteClash(Clash clash);

  // What a search that finds nothing touches comes first.
  MatchLog& log_;
  uint64_t transaction_ = 0;  // The one that the next two are for.
  uint64_t spent_ = 0;
  uint64_t burst_ = 0;
  Usage usage_;
  MatchLog::Entry* entry_ = nullptr;
  std::unique_ptr<Selection> selection_;
  bool overdrawn_ = false;
  std::optional<Clash> clash_;
  uint32_t clashed_types_ = 0;  // As bits.
};

}  // namespace graphsub::core
