// Subqueries and OPTIONAL MATCH. Keys reduces the outer rows to the distinct values that the inner
// pattern depends on; the inner operators extend those; a join then brings the outcome back.

#include <utility>

#include "core/operators/operator.h"

namespace graphsub::core {
namespace {

class Keys final : public Operator {
 public:
  using Operator::Operator;

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    for (const auto& [row, count] : inbox[0]) {
      if (!SpendRows(meter, 2)) return;
      const Row key = KeyOf(row, buffer_);
      const int64_t after = AddCount(counts_, key, count);
      if (after == 0) output.Add(key, -1);
      if (after == count) output.Add(key, 1);
    }
  }

  void Replay(const ValueTest*, SignedRows& output, Meter& meter) override {
    if (!SpendRows(meter, counts_.size())) return;
    for (const auto& [key, count] : counts_) output.Add(key, 1);
  }

 private:
  RowMap<int64_t> counts_;
  std::vector<Value> buffer_;
};

// Appends to each outer row the "tails" of its key. A subclass says what those are.
class Correlation : public Operator {
 public:
  using Operator::Operator;

  // The change is `old outer rows x change of tails`, plus `change of outer rows x new tails`.
  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) final {
    const size_t key_width = plan().key_columns.size();
    RowMap<SignedRows> changes;
    for (const auto& [row, count] : inbox[1]) {
      if (!SpendRows(meter)) return;
      const Row key = row.first(key_width);
      SignedRows unread;
      ChangeInner(key, {row.subspan(key_width), count},
                  outer_.contains(key) ? EntryFor(changes, key)->second : unread);
    }
    for (auto& [key, tails] : changes) {
      tails.Consolidate();
      if (tails.empty()) continue;
      for (const auto& [row, count] : outer_.at(key)) Emit({row, count}, tails, output, meter);
    }
    for (const SignedRow& outer : inbox[0]) {
      if (!SpendRows(meter)) return;
      const Row key = KeyOf(outer.row, buffer_);
      const auto entry = EntryFor(outer_, key);
      AddCount(entry->second, outer.row, outer.count);
      if (entry->second.empty()) outer_.erase(entry);
      Emit(outer, TailsOf(key), output, meter);
    }
  }

  void Replay(const ValueTest*, SignedRows& output, Meter& meter) final {
    for (const auto& [key, rows] : outer_) {
      const SignedRows& tails = TailsOf(key);
      for (const auto& [row, count] : rows) Emit({row, count}, tails, output, meter);
    }
  }

 private:
  // Takes in the rest of an inner row, and appends how that changes the key's tails.
  virtual void ChangeInner(Row key, SignedRow rest, SignedRows& changes) = 0;
  virtual void AppendTails(Row key, SignedRows& tails) const = 0;

  const SignedRows& TailsOf(Row key) {
    tails_.Clear();
    AppendTails(key, tails_);
    return tails_;
  }

  void Emit(SignedRow outer, const SignedRows& tails, SignedRows& output, Meter& meter) const {
    for (size_t i = 0; i < tails.size(); ++i) {
      const int64_t count = outer.count * tails[i].count;
      if (!SpendRows(meter, std::abs(count))) return;
      output.AddCells(outer.row);
      output.Add(tails[i].row, count);
    }
  }

  RowMap<RowMap<int64_t>> outer_;
  SignedRows tails_;
  std::vector<Value> buffer_;
};

// The tails are the inner rows, or one of nulls if there are none.
class Optional final : public Correlation {
 public:
  explicit Optional(const Setting& setting)
      : Correlation(setting), nulls_(plan().width - setting.input->width()) {}

 private:
  void ChangeInner(Row key, SignedRow rest, SignedRows& changes) override {
    const auto entry = EntryFor(inner_, key);
    if (entry->second.empty()) changes.Add(nulls_, -1);
    changes.Add(rest.row, rest.count);
    AddCount(entry->second, rest.row, rest.count);
    if (!entry->second.empty()) return;
    changes.Add(nulls_, 1);
    inner_.erase(entry);
  }

  void AppendTails(Row key, SignedRows& tails) const override {
    const auto entry = inner_.find(key);
    if (entry == inner_.end()) {
      tails.Add(nulls_, 1);
      return;
    }
    for (const auto& [rest, count] : entry->second) tails.Add(rest, count);
  }

  std::vector<Value> nulls_;
  RowMap<RowMap<int64_t>> inner_;
};

// The one tail is the number of inner rows, or whether there is any.
class SubqueryCount final : public Correlation {
 public:
  using Correlation::Correlation;

 private:
  void ChangeInner(Row key, SignedRow rest, SignedRows& changes) override {
    const int64_t after = AddCount(counts_, key, rest.count);
    AddTail(after - rest.count, -1, changes);
    AddTail(after, 1, changes);
  }

  void AppendTails(Row key, SignedRows& tails) const override {
    const auto entry = counts_.find(key);
    AddTail(entry == counts_.end() ? 0 : entry->second, 1, tails);
  }

  void AddTail(int64_t matches, int64_t sign, SignedRows& tails) const {
    const bool exists = plan().kind == OperatorPlan::Kind::kExists;
    tails.AddCell(exists ? Value::Bool(matches > 0) : Value::Int(matches));
    tails.EndRow(sign);
  }

  RowMap<int64_t> counts_;
};

}  // namespace

std::unique_ptr<Operator> MakeKeys(const Setting& setting) {
  return std::make_unique<Keys>(setting);
}

std::unique_ptr<Operator> MakeOptional(const Setting& setting) {
  return std::make_unique<Optional>(setting);
}

std::unique_ptr<Operator> MakeSubqueryCount(const Setting& setting) {
  return std::make_unique<SubqueryCount>(setting);
}

}  // namespace graphsub::core
