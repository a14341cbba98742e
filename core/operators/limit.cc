// SKIP and LIMIT, live. The sorted rows are kept in three sets: those skipped, those shown and
// those beyond. A change goes into one of them, and then rows move across the two borders until
// the first two have their sizes again. So each change costs a logarithm.

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "absl/container/btree_map.h"
#include "core/operators/compiler.h"

namespace graphsub::core {
namespace {

struct LimitSettings {
  size_t partition_width = 0;
  std::vector<SortColumn> order;
  Expr skip;
  Expr limit;
};

class Ranking final : public Operator {
 public:
  Ranking(const OperatorContext& context, const LimitSettings& settings)
      : Operator(context),
        settings_(settings),
        sizes_{SizeOf(settings.skip, 0), SizeOf(settings.limit, logical::kNoCap)} {}

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    constexpr uint64_t kRowsOfWork = 4;
    for (const SignedRow& change : InFixedOrder(inbox.rows[0])) {
      const Row key = change.row.first(settings_.partition_width);
      auto entry = partitions_.find(key);
      if (entry == partitions_.end()) {
        const Band empty{Sorted(RowOrder{settings_.order})};
        entry = partitions_.try_emplace({key.begin(), key.end()}, Bands{empty, empty, empty}).first;
      }
      Bands& bands = entry->second;
      if (change.count > 0) {
        Insert(bands, change, output);
      } else {
        Remove(bands, change, output);
      }
      const uint64_t moved = Balance(bands, kSkipped, output) + Balance(bands, kShown, output);
      const int64_t size = bands[kSkipped].size + bands[kShown].size + bands[kBeyond].size;
      if (!SpendRows(meter, kRowsOfWork * (1 + moved)) || !WithinCopies(size, meter)) return;
      if (size == 0) partitions_.erase(entry);
    }
  }

  std::optional<size_t> ReplaySize() const override {
    return partitions_.size() * std::min<size_t>(sizes_[kShown], uint32_t{1} << 30);
  }
  void Replay(const Inbox& /*inputs*/, SignedRows& output, Meter& meter) override {
    for (const auto& [key, bands] : partitions_) {
      if (!SpendRows(meter, bands[kShown].rows.size())) return;
      for (const auto& [row, count] : bands[kShown].rows) output.Add(row, count);
    }
  }

 private:
  static constexpr size_t kSkipped = 0;
  static constexpr size_t kShown = 1;
  static constexpr size_t kBeyond = 2;

  using Sorted = absl::btree_map<OwnedRow, int64_t, RowOrder>;
  struct Band {
    Sorted rows;
    int64_t size = 0;
  };
  using Bands = std::array<Band, 3>;

  int64_t SizeOf(const Expr& expr, int64_t otherwise) const {
    const Value size = EvaluateConstant(expr);
    return size.type() == Value::Type::kInt ? std::max<int64_t>(size.as_int(), 0) : otherwise;
  }

  static void Add(Bands& bands, size_t band, SignedRow change, SignedRows& output) {
    if (band == kShown) output.Add(change.row, change.count);
    bands[band].size += change.count;
    AddCount(bands[band].rows, change.row, change.count);
  }

  static void Insert(Bands& bands, SignedRow change, SignedRows& output) {
    size_t band = kSkipped;
    for (; band < kBeyond; ++band) {
      const Sorted& rows = bands[band].rows;
      if (!rows.empty() && rows.key_comp()(change.row, rows.rbegin()->first)) break;
    }
    Add(bands, band, change, output);
  }

  // The copies of a row may lie on both sides of a border.
  static void Remove(Bands& bands, SignedRow change, SignedRows& output) {
    for (const size_t band : {kBeyond, kShown, kSkipped}) {
      const auto found = bands[band].rows.find(change.row);
      if (change.count == 0 || found == bands[band].rows.end()) continue;
      const int64_t taken = std::min(-change.count, found->second);
      change.count += taken;
      Add(bands, band, {change.row, -taken}, output);
    }
  }

  // Gives the band its size, at the cost of those after it. Returns the number of moves.
  uint64_t Balance(Bands& bands, size_t band, SignedRows& output) const {
    uint64_t moves = 0;
    for (; bands[band].size != sizes_[band]; ++moves) {
      const bool surplus = bands[band].size > sizes_[band];
      const size_t from = surplus ? band : bands[band + 1].rows.empty() ? kBeyond : band + 1;
      const Sorted& rows = bands[from].rows;
      if (rows.empty()) break;
      const auto [row, copies] = surplus ? *rows.rbegin() : *rows.begin();
      const int64_t count = std::min(copies, std::abs(bands[band].size - sizes_[band]));
      Add(bands, from, {row, -count}, output);
      Add(bands, surplus ? band + 1 : band, {row, count}, output);
    }
    return moves;
  }

  const LimitSettings& settings_;
  std::array<int64_t, 2> sizes_;
  RowMap<Bands> partitions_;
};

// Ties go by the columns from the left, so those come right after the partition.
Projection ProjectionFor(const logical::Limit& limit, const Demand& demand,
                         std::vector<SortColumn>* order = nullptr) {
  Projection projection(demand.table());
  for (const VariableId variable : limit.partition)
    projection.AddIdentity(VariableExpression(variable));
  for (const Expression& tie : limit.ties) projection.AddIdentity(tie);
  for (const syntax::SortKey& key : limit.order) {
    const size_t column = projection.AddIdentity(key.expression);
    if (order != nullptr) order->push_back({column, key.descending});
  }
  projection.Add(demand);
  return projection;
}

}  // namespace

namespace logical {

std::string Limit::Describe(const Printer& print) const {
  return "rank" + print.List(" for each ", partition) + print.List(" by ", order) +
         (skip ? ", skip " + print(*skip) : "") + (limit ? ", limit " + print(*limit) : "");
}

void Limit::Ask(const Relation& /*self*/, size_t /*input*/, Demand& demand) const {
  demand = ProjectionFor(*this, demand).ToDemand(Copies::kCounted);
}

Rows Limit::Compile(const Relation& self, const Demand& demand, PlanCompiler& compiler) const {
  LimitSettings settings{.partition_width = partition.size()};
  const Rows input = compiler.Project(compiler.Input(self, 0, demand),
                                      ProjectionFor(*this, demand, &settings.order));
  Lowering draft = compiler.Draft({input});
  draft.Note(partition.size(), settings.order);
  settings.skip = draft.Lower(skip.value_or(Expression()));
  settings.limit = draft.Lower(limit.value_or(Expression()));
  return compiler.Add<Ranking>("rank", std::move(draft), input.columns, std::move(settings));
}

}  // namespace logical
}  // namespace graphsub::core
