// shortestPath. It keeps every path within the bound, in order, so that the next takes over at
// once when the shortest goes.

#include "absl/container/btree_map.h"
#include "core/operators/operator.h"

namespace graphsub::core {
namespace {

class Shortest final : public Operator {
 public:
  using Operator::Operator;

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    constexpr uint64_t kRowsOfWork = 4;
    const size_t key_width = plan().key_columns.size();
    for (const auto& [row, count] : inbox[0]) {
      if (!SpendRows(meter, kRowsOfWork)) return;
      const auto entry = EntryFor(groups_, row.first(key_width));
      const Row path = row.subspan(key_width);
      Paths& paths = entry->second;
      const bool least = paths.empty() || !RowLess()(paths.begin()->first, path);
      if (least) EmitLeast(entry->first, paths, -1, output);
      AddCount(paths, path, count);
      if (least) EmitLeast(entry->first, paths, 1, output);
      if (paths.empty()) groups_.erase(entry);
    }
  }

  void Replay(const ValueTest*, SignedRows& output, Meter& meter) override {
    if (!SpendRows(meter, groups_.size())) return;
    for (const auto& [key, paths] : groups_) EmitLeast(key, paths, 1, output);
  }

 private:
  using Paths = absl::btree_map<std::vector<Value>, int64_t, RowLess>;

  static void EmitLeast(Row key, const Paths& paths, int64_t sign, SignedRows& output) {
    if (paths.empty()) return;
    output.AddCells(key);
    output.Add(paths.begin()->first, sign * paths.begin()->second);
  }

  RowMap<Paths> groups_;
};

}  // namespace

std::unique_ptr<Operator> MakeShortest(const Setting& setting) {
  return std::make_unique<Shortest>(setting);
}

}  // namespace graphsub::core
