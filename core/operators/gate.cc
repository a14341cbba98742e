// Comparisons with now(). The clock only moves forward, so they hold during one interval. A row
// is passed on when that begins and taken back when it ends, from a queue ordered by time.

#include <algorithm>
#include <limits>

#include "absl/container/btree_map.h"
#include "core/operators/operator.h"

namespace graphsub::core {
namespace {

constexpr Micros kNever = std::numeric_limits<Micros>::max();

class Gate final : public Operator {
 public:
  using Operator::Operator;

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    const Micros now = setting().store.clock();
    // These rows were paid for when they were queued.
    for (; !queue_.empty() && queue_.begin()->first <= now; queue_.erase(queue_.begin())) {
      for (const auto& [row, count] : queue_.begin()->second) output.Add(row, count);
    }
    for (const auto& [row, count] : inbox[0]) {
      if (!SpendRows(meter, 2)) return;
      const Interval interval = IntervalOf(row);
      if (interval.until <= std::max(interval.from, now)) continue;
      if (interval.from <= now) {
        output.Add(row, count);
      } else {
        Enqueue(interval.from, row, count);
      }
      if (interval.until != kNever) Enqueue(interval.until, row, -count);
    }
  }

  void Replay(const ValueTest*, SignedRows& output, Meter& meter) override {
    SignedRows inputs;
    setting().input->Replay(nullptr, inputs, meter);
    const Micros now = setting().store.clock();
    for (size_t i = 0; i < inputs.size() && SpendRows(meter); ++i) {
      const Interval interval = IntervalOf(inputs[i].row);
      if (interval.from <= now && now < interval.until) output.Add(inputs[i].row, inputs[i].count);
    }
  }

  std::optional<Micros> NextChange() const override {
    if (queue_.empty()) return std::nullopt;
    return queue_.begin()->first;
  }

  uint64_t CountDue(Micros clock) const override {
    uint64_t rows = 0;
    for (auto due = queue_.begin(); due != queue_.end() && due->first <= clock; ++due) {
      rows += due->second.size();
    }
    return rows;
  }

 private:
  // The clocks with from <= clock < until. None is before the clock is set.
  struct Interval {
    Micros from = kBeforeTime + 1;
    Micros until = kNever;
  };

  Interval IntervalOf(Row row) const {
    Interval interval;
    for (const auto& [comparison, column] : plan().clock_bounds) {
      if (row[column].type() != Value::Type::kTime) return {.until = kBeforeTime};
      const Micros time = row[column].as_micros();
      const bool after = comparison == Function::kGreater || comparison == Function::kLessOrEqual;
      const Micros limit = after && time != kNever ? time + 1 : time;
      if (comparison == Function::kGreater || comparison == Function::kGreaterOrEqual) {
        interval.from = std::max(interval.from, limit);
      } else {
        interval.until = std::min(interval.until, limit);
      }
    }
    return interval;
  }

  void Enqueue(Micros time, Row row, int64_t count) {
    const auto entry = queue_.try_emplace(time).first;
    AddCount(entry->second, row, count);
    if (entry->second.empty()) queue_.erase(entry);
  }

  absl::btree_map<Micros, RowMap<int64_t>> queue_;
};

}  // namespace

std::unique_ptr<Operator> MakeGate(const Setting& setting) {
  return std::make_unique<Gate>(setting);
}

}  // namespace graphsub::core
