// Grouping, and DISTINCT, which is grouping without aggregates. A group keeps an accumulator for
// each aggregate, and none of its rows.

#include <algorithm>
#include <utility>

#include "absl/container/btree_map.h"
#include "absl/container/btree_set.h"
#include "absl/container/inlined_vector.h"
#include "absl/container/node_hash_map.h"
#include "absl/strings/str_cat.h"
#include "core/operators/compiler.h"
#include "core/value/accumulator.h"
#include "core/value/compare.h"

namespace graphsub::core {
namespace {

constexpr uint64_t kAccumulateSteps = 16;

struct GroupSettings {
  struct Aggregation {
    Aggregate function = Aggregate::kCount;
    bool distinct = false;
    bool keeps_nulls = false;
    // Its columns: none for count(*), and else the sort keys and then the argument.
    size_t first = 0;
    size_t width = 0;
    std::vector<SortColumn> order;
    Expr parameter;
  };

  size_t exact_keys = 0;
  size_t keys = 0;  // With the exact ones, which come first.
  std::vector<Aggregation> aggregations;
};

// collect in a given order. It is given lists of the sort keys and then the value.
class OrderedList final : public Accumulator {
 public:
  explicit OrderedList(const GroupSettings::Aggregation& settings)
      : settings_(settings), rows_(RowOrder{settings.order}) {}

  void Add(const Value& value, int64_t count) override {
    if (value.as_list().back().is_null() && !settings_.keeps_nulls) return;
    AddCount(rows_, value.as_list(), count);
    size_ += count;
  }

  std::optional<Value> Result() const override {
    constexpr int64_t kLongest = 1 << 22;
    if (size_ > kLongest) return std::nullopt;
    const auto less = [](const Value& a, const Value& b) { return std::is_lt(Order(a, b)); };
    absl::btree_set<Value, decltype(less)> seen(less);
    std::vector<Value> items;
    for (const auto& [row, count] : rows_) {
      if (settings_.distinct && !seen.insert(row.back()).second) continue;
      items.insert(items.end(), settings_.distinct ? 1 : count, row.back());
    }
    return Value::List(std::move(items));
  }

 private:
  const GroupSettings::Aggregation& settings_;
  absl::btree_map<OwnedRow, int64_t, RowOrder> rows_;
  int64_t size_ = 0;
};

struct GroupKey {
  using is_transparent = void;

  size_t exact_keys = 0;

  size_t operator()(Row key) const {
    size_t hash = 0;
    for (const Value& value : key) hash = absl::HashOf(hash, GroupHash(value));
    return hash;
  }
  bool operator()(Row a, Row b) const {
    for (size_t i = 0; i < a.size(); ++i) {
      if (a[i] != b[i] && (i < exact_keys || std::is_neq(Order(a[i], b[i])))) return false;
    }
    return true;
  }
};

class Grouping final : public Operator {
 public:
  Grouping(const OperatorContext& context, const GroupSettings& settings)
      : Operator(context),
        settings_(settings),
        groups_(0, GroupKey(), GroupKey{settings.exact_keys}) {
    for (const auto& aggregation : settings.aggregations) {
      parameters_.push_back(EvaluateConstant(aggregation.parameter));
    }
  }

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    if (settings_.keys == 0 && groups_.empty()) Touch({});
    for (const auto& [row, count] : inbox.rows[0]) {
      const Row key = row.first(settings_.keys);
      auto& [first_key, group] = Touch(key);
      group.rows += count;
      meter.Spend(kAccumulateSteps * group.accumulators.size());
      if (!SpendRows(meter) || !WithinCopies(group.rows, meter)) return;
      if (!ExactRow()(key, first_key)) CountSpelling(group, key, count);
      for (size_t i = 0; i < group.accumulators.size(); ++i) {
        Accumulate(settings_.aggregations[i], {row, count}, *group.accumulators[i]);
      }
    }
    for (Groups::value_type* entry : touched_) Publish(*entry, output, meter);
    touched_.clear();
  }

  std::optional<size_t> ReplaySize() const override { return groups_.size(); }
  void Replay(const Inbox& /*inputs*/, SignedRows& output, Meter& meter) override {
    if (!SpendRows(meter, groups_.size())) return;
    for (const auto& [key, group] : groups_) output.Add(group.published, 1);
  }

 private:
  using Spellings = absl::btree_map<OwnedRow, int64_t, RowLess>;
  struct Group {
    int64_t rows = 0;
    bool touched = false;
    absl::InlinedVector<std::unique_ptr<Accumulator>, 2> accumulators;
    OwnedRow published;  // Empty until it has been.
    // The exact keys of its rows, other than the one that it is filed under.
    std::unique_ptr<Spellings> spellings;
  };
  using Groups = absl::node_hash_map<OwnedRow, Group, GroupKey, GroupKey>;

  static bool IsOrdered(const GroupSettings::Aggregation& aggregation) {
    return aggregation.keeps_nulls || !aggregation.order.empty();
  }

  Groups::value_type& Touch(Row key) {
    Groups::value_type& entry = *EntryFor(groups_, key);
    Group& group = entry.second;
    if (std::exchange(group.touched, true)) return entry;
    touched_.push_back(&entry);
    for (size_t i = group.accumulators.size(); i < settings_.aggregations.size(); ++i) {
      const GroupSettings::Aggregation& each = settings_.aggregations[i];
      group.accumulators.push_back(
          IsOrdered(each) ? std::make_unique<OrderedList>(each)
                          : MakeAccumulator(each.function, each.distinct, parameters_[i]));
    }
    return entry;
  }

  static void Accumulate(const GroupSettings::Aggregation& aggregation, SignedRow input,
                         Accumulator& accumulator) {
    const Row cells = input.row.subspan(aggregation.first, aggregation.width);
    if (IsOrdered(aggregation)) {
      accumulator.Add(Value::List({cells.begin(), cells.end()}), input.count);
    } else {
      accumulator.Add(cells.empty() ? Value::Bool(true) : cells.front(), input.count);
    }
  }

  static void CountSpelling(Group& group, Row key, int64_t count) {
    if (group.spellings == nullptr) group.spellings = std::make_unique<Spellings>();
    AddCount(*group.spellings, key, count);
    if (group.spellings->empty()) group.spellings.reset();
  }

  // The least of its rows' keys stands for all, whichever came first.
  static Row ShownKey(const Groups::value_type& entry) {
    const auto& [filed, group] = entry;
    if (group.spellings == nullptr) return filed;
    int64_t filed_rows = group.rows;
    for (const auto& [key, rows] : *group.spellings) filed_rows -= rows;
    const Row other = group.spellings->begin()->first;
    return filed_rows > 0 && RowLess()(filed, other) ? Row(filed) : other;
  }

  void Publish(Groups::value_type& entry, SignedRows& output, Meter& meter) {
    Group& group = entry.second;
    group.touched = false;
    if (group.rows == 0 && settings_.keys != 0) {
      if (!group.published.empty()) output.Add(group.published, -1);
      groups_.erase(groups_.find(entry.first));
      return;
    }
    const Row key = ShownKey(entry);
    fresh_.assign(key.begin(), key.end());
    for (const std::unique_ptr<Accumulator>& accumulator : group.accumulators) {
      if (meter.exhausted()) return;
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

  const GroupSettings& settings_;
  std::vector<Value> parameters_;
  Groups groups_;
  std::vector<Groups::value_type*> touched_;
  OwnedRow fresh_;
};

bool IgnoresCopies(const logical::Aggregation& aggregation) {
  return aggregation.distinct || aggregation.function == Aggregate::kMin ||
         aggregation.function == Aggregate::kMax;
}

// The keys, then the columns of each aggregation.
Projection ProjectionFor(const logical::Group& group, const Demand& demand) {
  Projection projection(demand.table());
  const auto append_key = [&](VariableId variable, const Expression& value) {
    Need need = demand.need(variable);
    need.whole |= !demand.table().is_vertex(variable);
    projection.Append(WantedColumn{variable, value, need});
  };
  for (const VariableId variable : group.partition) {
    append_key(variable, VariableExpression(variable));
  }
  for (const auto& [variable, value] : group.keys) append_key(variable, value);
  for (const logical::Aggregation& aggregation : group.aggregations) {
    for (const syntax::SortKey& key : aggregation.order) {
      const bool vertex = key.expression.kind == Expression::Kind::kVariable &&
                          demand.table().is_vertex(key.expression.variable);
      projection.Append(vertex ? IdExpression(key.expression.variable) : key.expression, {});
    }
    if (aggregation.arguments.empty()) continue;
    projection.Append(aggregation.arguments[0], demand.need(aggregation.variable));
  }
  return projection;
}

}  // namespace

namespace logical {

Binding Aggregation::OverNothing() const {
  const Value result = MakeAccumulator(function, false, Value::Int(0))->Result().value_or(Value());
  return {variable, LiteralExpression(result)};
}

std::string Group::Describe(const Printer& print) const {
  std::string text = "group" + print.List(" for each ", partition) + print.List(" by ", keys);
  for (const Aggregation& each : aggregations) {
    absl::StrAppend(&text, &each == aggregations.data() ? ": " : ", ",
                    std::string(NameOf(each.function)), each.distinct ? "(DISTINCT " : "(",
                    each.arguments.empty() ? "*" : print.List("", each.arguments),
                    print.List(" ORDER BY ", each.order), ") AS ", print(each.variable));
  }
  return text;
}

void Group::Bind(const Relation& /*self*/, Variables& bound) const {
  bound = partition;
  for (const Binding& key : keys) bound.insert(key.variable);
  for (const Aggregation& aggregation : aggregations) bound.insert(aggregation.variable);
}

void Group::Ask(const Relation& /*self*/, size_t /*input*/, Demand& demand) const {
  const bool as_set = std::ranges::all_of(aggregations, IgnoresCopies);
  demand = ProjectionFor(*this, demand).ToDemand(as_set ? Copies::kIgnored : Copies::kCounted);
}

Rows Group::Compile(const Relation& self, const Demand& demand, PlanCompiler& compiler) const {
  const Rows input =
      compiler.Project(compiler.Input(self, 0, demand), ProjectionFor(*this, demand));
  Lowering draft = compiler.Draft({input});
  GroupSettings settings{.exact_keys = partition.size(), .keys = partition.size() + keys.size()};
  draft.Note(settings.exact_keys, settings.keys);
  std::vector<RowColumn> columns = input.columns;
  columns.resize(settings.keys);
  size_t next = settings.keys;
  for (const Aggregation& each : aggregations) {
    GroupSettings::Aggregation& added = settings.aggregations.emplace_back();
    added = {each.function, each.distinct, each.keeps_nulls, next};
    for (const syntax::SortKey& key : each.order) {
      added.order.push_back({added.width++, key.descending});
    }
    if (!each.arguments.empty()) ++added.width;
    if (each.arguments.size() > 1) added.parameter = draft.Lower(each.arguments[1]);
    next += added.width;
    draft.Note(added.function, added.distinct, added.keeps_nulls, added.width, added.order);
    columns.push_back({.variable = each.variable});
  }
  return compiler.Add<Grouping>("group", std::move(draft), std::move(columns), std::move(settings));
}

}  // namespace logical
}  // namespace graphsub::core
