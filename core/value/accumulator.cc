#include "core/value/accumulator.h"

#include <cmath>
#include <compare>
#include <cstddef>
#include <iterator>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include "core/value/bounded.h"
#include "core/value/check.h"
#include "core/value/compare.h"
#include "core/value/exact_sum.h"

namespace graphsub {
namespace {

// Values with their counts, none zero, in StrictOrder. Those that tie in Order are neighbours.
class Multiset {
 public:
  struct Less {
    bool operator()(const Value& a, const Value& b) const { return std::is_lt(StrictOrder(a, b)); }
  };
  using Counts = std::map<Value, int64_t, Less>;

  // The first value present among those that tie with the one added; null if there is none.
  struct Leaders {
    Value before;
    Value after;
  };

  void Add(const Value& value, int64_t count) {
    Change(counts_.try_emplace(value, 0).first, count);
  }

  Leaders AddAndLead(const Value& value, int64_t count) {
    const auto entry = counts_.try_emplace(value, 0).first;
    const auto first = FirstTie(entry);
    Leaders leaders{.before = Leader(first)};
    entry->second += count;
    leaders.after = Leader(first);
    Change(entry, 0);
    return leaders;
  }

  Value Least() const { return counts_.empty() ? Value() : counts_.begin()->first; }
  Value Greatest() const {
    return counts_.empty() ? Value() : FirstTie(std::prev(counts_.end()))->first;
  }
  const Counts& counts() const { return counts_; }

 private:
  void Change(Counts::iterator entry, int64_t count) {
    entry->second += count;
    if (entry->second == 0) counts_.erase(entry);
  }

  Counts::const_iterator FirstTie(Counts::const_iterator entry) const {
    while (entry != counts_.begin() && std::is_eq(Order(std::prev(entry)->first, entry->first))) {
      --entry;
    }
    return entry;
  }

  Value Leader(Counts::const_iterator first) const {
    for (auto entry = first; entry != counts_.end(); ++entry) {
      if (entry != first && std::is_neq(Order(first->first, entry->first))) break;
      if (entry->second > 0) return entry->first;
    }
    return {};
  }

  Counts counts_;
};

class Count final : public Accumulator {
 public:
  void Add(const Value& value, int64_t count) override {
    if (!value.is_null()) count_ += count;
  }
  std::optional<Value> Result() const override { return Value::Int(count_); }

 private:
  int64_t count_ = 0;
};

// min, max and collect, which need every value.
class Sorted final : public Accumulator {
 public:
  explicit Sorted(Aggregate aggregate) : aggregate_(aggregate) {}

  void Add(const Value& value, int64_t count) override {
    if (value.is_null()) return;
    values_.Add(value, count);
    size_ += count;
  }

  std::optional<Value> Result() const override {
    if (aggregate_ == Aggregate::kMin) return values_.Least();
    if (aggregate_ == Aggregate::kMax) return values_.Greatest();
    if (std::cmp_greater(size_, kMaxComputedBytes / kBytesPerValue)) return std::nullopt;
    std::vector<Value> items;
    items.reserve(static_cast<size_t>(size_));
    for (const auto& [value, count] : values_.counts()) {
      items.insert(items.end(), static_cast<size_t>(count), value);
    }
    return BoundedList(std::move(items));
  }

 private:
  Multiset values_;
  int64_t size_ = 0;
  Aggregate aggregate_;
};

// sum and avg, of numbers or of durations.
class Sum final : public Accumulator {
 public:
  explicit Sum(bool average) : average_(average) {}

  void Add(const Value& value, int64_t count) override {
    switch (value.type()) {
      case Value::Type::kNull:
        return;
      case Value::Type::kInt:
        whole_ += __int128_t{value.as_int()} * count;
        break;
      case Value::Type::kDuration:
        whole_ += __int128_t{value.as_micros()} * count;
        durations_ += count;
        break;
      case Value::Type::kFloat:
        if (!floats_) floats_ = std::make_unique<Floats>();
        floats_->Add(value.as_float(), count);
        break;
      default:
        unfit_ += count;
    }
    terms_ += count;
  }

  std::optional<Value> Result() const override {
    if (unfit_ != 0 || (durations_ != 0 && durations_ != terms_)) return std::nullopt;
    if (terms_ == 0) return average_ ? Value() : Value::Int(0);
    const int64_t divisor = average_ ? terms_ : 1;
    if (floats_ && floats_->terms != 0) return floats_->Result(whole_, divisor);
    if (average_ && durations_ == 0) {
      return Value::Float(static_cast<double>(whole_) / static_cast<double>(divisor));
    }
    const auto result = static_cast<int64_t>(whole_ / divisor);
    if (result != whole_ / divisor) return std::nullopt;
    return durations_ != 0 ? Value::Duration(result) : Value::Int(result);
  }

 private:
  // Apart, since most sums never see a float.
  struct Floats {
    void Add(double term, int64_t count) {
      terms += count;
      if (std::isfinite(term)) {
        finite.AddFloat(term, count);
        return;
      }
      // NaN acts as both infinities at once.
      if (std::isnan(term) || term > 0) above += count;
      if (std::isnan(term) || term < 0) below += count;
    }

    std::optional<Value> Result(__int128_t whole, int64_t divisor) const {
      using Limits = std::numeric_limits<double>;
      if (above != 0) return Value::Float(below != 0 ? Limits::quiet_NaN() : Limits::infinity());
      if (below != 0) return Value::Float(-Limits::infinity());
      ExactSum total = finite;
      total.AddInteger(whole);
      const double rounded = total.Round();
      if (std::isinf(rounded)) return std::nullopt;
      return Value::Float(rounded / static_cast<double>(divisor));
    }

    ExactSum finite;
    int64_t terms = 0;
    int64_t above = 0;
    int64_t below = 0;
  };

  bool average_;
  __int128_t whole_ = 0;  // The integers, or the durations.
  int64_t terms_ = 0;
  int64_t durations_ = 0;
  int64_t unfit_ = 0;
  std::unique_ptr<Floats> floats_;
};

// Shows another accumulator one value of each tie.
class Distinct final : public Accumulator {
 public:
  explicit Distinct(std::unique_ptr<Accumulator> inner) : inner_(std::move(inner)) {}

  void Add(const Value& value, int64_t count) override {
    if (value.is_null()) return;
    const Multiset::Leaders leaders = values_.AddAndLead(value, count);
    if (leaders.before == leaders.after) return;
    inner_->Add(leaders.before, -1);
    inner_->Add(leaders.after, 1);
  }

  std::optional<Value> Result() const override { return inner_->Result(); }

 private:
  Multiset values_;
  std::unique_ptr<Accumulator> inner_;
};

}  // namespace

void Accumulator::AppendSummands(std::vector<Value>&) const { GRAPHSUB_CHECK(false); }

std::unique_ptr<Accumulator> MakeAccumulator(Aggregate aggregate, bool distinct, const Value&) {
  if (distinct && aggregate != Aggregate::kMin && aggregate != Aggregate::kMax) {
    return std::make_unique<Distinct>(MakeAccumulator(aggregate, false));
  }
  switch (aggregate) {
    case Aggregate::kCount:
      return std::make_unique<Count>();
    case Aggregate::kSum:
    case Aggregate::kAvg:
      return std::make_unique<Sum>(aggregate == Aggregate::kAvg);
    default:
      return std::make_unique<Sorted>(aggregate);
  }
}

}  // namespace graphsub
