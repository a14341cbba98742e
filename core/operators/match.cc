// Where the trie's matches become rows.
//
// With an input, the change of `rows x graph` is `old rows x change of graph`, which the window
// finds while the graph changes, plus `change of rows x new graph`, which Process finds. So the
// operator remembers its input, and none of its output.

#include <algorithm>

#include "core/operators/operator.h"
#include "core/trie/seed_table.h"

namespace graphsub::core {
namespace {

bool SeedsAreApart(const Shape& shape) {
  return std::ranges::any_of(shape.seed_vertices, [&](int vertex) {
    return !Has(shape.vertex_details[shape.seed_vertices.front()].component, vertex);
  });
}

class Match final : public Operator {
 public:
  Match(const Setting& setting, MatchBuffer& buffer)
      : Operator(setting), matcher_(setting.store.HoldMatcher(plan().window, plan().shapes)) {
    if (setting.input != nullptr) {
      seeds_ = std::make_unique<SeedTable>(plan().key_columns.size(),
                                           std::ranges::any_of(plan().shapes, SeedsAreApart),
                                           matcher_.forest().trie, matcher_.forest().pool);
    }
    instances_.reserve(plan().shapes.size());
    for (const Shape& shape : plan().shapes) {
      instances_.push_back(matcher_.AddInstance(shape, setting.constants, seeds_.get(), buffer));
    }
  }

  ~Match() override {
    instances_.clear();
    seeds_.reset();
    setting().store.ReleaseMatcher(plan().window);
  }

  bool remembers() const override { return seeds_ != nullptr; }
  std::span<const std::unique_ptr<Instance>> instances() const override { return instances_; }

  void Load(const Inbox& inbox, Meter& meter) override {
    for (const auto& [key, seed] : SeedsOf(inbox, meter)) seeds_->Add(key, seed.row, seed.count);
  }

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    if (inbox[0].empty()) return;
    matcher_.ChangeSeeds(*seeds_, instances_, SeedsOf(inbox, meter), output, meter);
  }

  void Replay(const ValueTest* wanted, SignedRows& output, Meter& meter) override {
    if (seeds_ != nullptr) {
      for (const auto& [key, rows] : seeds_->rows()) {
        for (const auto& [row, count] : rows) Extend(key, {row, count}, output, meter);
      }
      return;
    }
    for (const std::unique_ptr<Instance>& instance : instances_) {
      if (instance->asleep()) continue;
      matcher_.searcher().All(
          {.instance = *instance, .meter = meter, .output = &output, .wants = wanted});
    }
  }

 private:
  using Seed = std::pair<SeedTable::Key, SignedRow>;

  // Sorted, since rows may come in a hash order, and the order of a view shows in the work counted.
  // Skips the rows that bind a vertex to null, which match nothing.
  std::vector<Seed> SeedsOf(const Inbox& inbox, Meter& meter) const {
    std::vector<Seed> seeds;
    if (inbox[0].empty() || !SpendRows(meter, 2 * inbox[0].size())) return seeds;
    const VertexTable& vertices = setting().store.graph().vertices;
    for (const SignedRow& seed : inbox[0]) {
      SeedTable::Key key;
      for (const int column : plan().key_columns) {
        if (seed.row[column].type() != Value::Type::kVertex) break;
        key.push_back(vertices.Find(seed.row[column].as_vertex().id.as_string()));
      }
      if (key.size() == plan().key_columns.size()) seeds.emplace_back(std::move(key), seed);
    }
    std::ranges::sort(seeds, std::less(), &Seed::first);
    return seeds;
  }

  void Extend(const SeedTable::Key& key, const SignedRow& seed, SignedRows& output, Meter& meter) {
    for (const std::unique_ptr<Instance>& instance : instances_) {
      matcher_.searcher().FromSeed({.instance = *instance, .meter = meter, .output = &output}, key,
                                   seed);
    }
  }

  Matcher& matcher_;
  std::unique_ptr<SeedTable> seeds_;
  std::vector<std::unique_ptr<Instance>> instances_;
};

}  // namespace

std::unique_ptr<Operator> MakeMatch(const Setting& setting, MatchBuffer& buffer) {
  return std::make_unique<Match>(setting, buffer);
}

}  // namespace graphsub::core
