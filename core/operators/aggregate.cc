// Grouping, and DISTINCT, which is grouping without aggregates.

#include <algorithm>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "absl/container/node_hash_map.h"
#include "core/operators/operator.h"
#include "core/value/accumulator.h"
#include "core/value/compare.h"

namespace graphsub::core {
namespace {

constexpr uint64_t kAccumulateSteps = 16;

// Keys group as Cypher has it: 1 with 1.0, and a vertex with its changed self.
struct GroupKey {
  using is_transparent = void;

  size_t operator()(Row key) const {
    size_t hash = 0;
    for (const Value& value : key) hash = absl::HashOf(hash, GroupHash(value));
    return hash;
  }
  bool operator()(Row a, Row b) const {
    return std::ranges::equal(
        a, b, [](const Value& x, const Value& y) { return x == y || std::is_eq(Order(x, y)); });
  }
};

class Grouping final : public Operator {
 public:
  using Operator::Operator;

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    // Without keys there is one group, even of no rows.
    if (plan().key_columns.empty() && groups_.empty()) Touch({});
    for (const auto& [row, count] : inbox[0]) {
      if (!SpendRows(meter) || !meter.Spend(kAccumulateSteps * plan().aggregations.size())) return;
      const Row key = row.first(plan().key_columns.size());
      Group& group = Touch(key);
      CountSpelling(group, key, count);
      for (size_t i = 0; i < group.accumulators.size(); ++i) {
        const int column = plan().aggregations[i].column;
        group.accumulators[i]->Add(column < 0 ? Value::Bool(true) : row[column], count);
      }
    }
    for (Groups::value_type* entry : touched_) Publish(*entry, output, meter);
    touched_.clear();
  }

  void Replay(const ValueTest*, SignedRows& output, Meter& meter) override {
    if (!SpendRows(meter, groups_.size())) return;
    for (const auto& [key, group] : groups_) output.Add(group.published, 1);
  }

 private:
  struct Spelling {
    std::vector<Value> key;
    int64_t rows = 0;
  };
  struct Group {
    // The exact keys of its rows. The least stands for all, whichever came first.
    absl::InlinedVector<Spelling, 1> spellings;
    std::vector<std::unique_ptr<Accumulator>> accumulators;
    std::vector<Value> published;  // Empty until it has been.
    bool touched = false;
  };
  using Groups = absl::node_hash_map<std::vector<Value>, Group, GroupKey, GroupKey>;

  Group& Touch(Row key) {
    Groups::value_type& entry = *EntryFor(groups_, key);
    Group& group = entry.second;
    if (std::exchange(group.touched, true)) return group;
    touched_.push_back(&entry);
    for (size_t i = group.accumulators.size(); i < plan().aggregations.size(); ++i) {
      const OperatorPlan::Aggregation& aggregation = plan().aggregations[i];
      group.accumulators.push_back(MakeAccumulator(aggregation.function, aggregation.distinct));
    }
    return group;
  }

  static void CountSpelling(Group& group, Row key, int64_t count) {
    auto* spelling = std::ranges::find_if(
        group.spellings, [&](const Spelling& known) { return ExactRow()(known.key, key); });
    if (spelling == group.spellings.end()) {
      group.spellings.push_back({{key.begin(), key.end()}, count});
      return;
    }
    spelling->rows += count;
    if (spelling->rows == 0) group.spellings.erase(spelling);
  }

  void Publish(Groups::value_type& entry, SignedRows& output, Meter& meter) {
    Group& group = entry.second;
    group.touched = false;
    if (group.spellings.empty() && !plan().key_columns.empty()) {
      if (!group.published.empty()) output.Add(group.published, -1);
      groups_.erase(groups_.find(entry.first));
      return;
    }
    fresh_.clear();
    if (!group.spellings.empty()) {
      fresh_ = std::ranges::min_element(group.spellings, RowLess(), &Spelling::key)->key;
    }
    for (const std::unique_ptr<Accumulator>& accumulator : group.accumulators) {
      std::optional<Value> result = accumulator->Result();
      if (!result) meter.CountError();
      fresh_.push_back(std::move(result).value_or(Value()));
      if (fresh_.back().type() == Value::Type::kList) meter.Spend(fresh_.back().as_list().size());
    }
    if (fresh_ == group.published) return;
    if (!group.published.empty()) output.Add(group.published, -1);
    output.Add(fresh_, 1);
    std::swap(group.published, fresh_);
  }

  Groups groups_;
  std::vector<Groups::value_type*> touched_;
  std::vector<Value> fresh_;
};

}  // namespace

std::unique_ptr<Operator> MakeAggregate(const Setting& setting) {
  return std::make_unique<Grouping>(setting);
}

}  // namespace graphsub::core
