// Betweenness centrality as an operator. Its input's rows are the ends of the edges.

#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "core/operators/centrality.h"
#include "core/operators/compiler.h"

namespace graphsub::core {
namespace {

class Scoring final : public Operator {
 public:
  Scoring(const OperatorContext& context, bool undirected)
      : Operator(context), centrality_(undirected) {}

  void Process(const Inbox& inbox, SignedRows& output, Meter& meter) override {
    const std::vector<SignedRow> rows = InFixedOrder(inbox.rows[0]);
    std::vector<Centrality::Change> changes;
    changes.reserve(rows.size());
    for (const auto& [row, count] : rows) {
      changes.push_back({Number(row[0], count), Number(row[1], count), count});
    }
    const std::vector<uint32_t> moved = centrality_.Apply(changes, meter);
    if (meter.exhausted()) return;
    for (const uint32_t number : moved) {
      Scored& vertex = vertices_[number];
      const double score = centrality_.score(number);
      if (score == vertex.score) continue;
      Emit(vertex, -1, output);
      vertex.score = score;
      Emit(vertex, 1, output);
    }
    for (const Centrality::Change& change : changes) {
      for (const uint32_t number : {change.from, change.to}) {
        if (vertices_[number].ends == 0 && numbers_.erase(vertices_[number].id) != 0) {
          vertices_.Remove(number);
        }
      }
    }
  }

  std::optional<size_t> ReplaySize() const override { return numbers_.size(); }
  void Replay(const Inbox& /*inputs*/, SignedRows& output, Meter& meter) override {
    if (!SpendRows(meter, numbers_.size())) return;
    for (const auto& [id, number] : numbers_) Emit(vertices_[number], 1, output);
  }

 private:
  struct Scored {
    Value id;
    int64_t ends = 0;  // Of edges.
    double score = 0;
  };

  uint32_t Number(const Value& id, int64_t ends) {
    const auto [entry, fresh] = numbers_.try_emplace(id);
    if (fresh) entry->second = vertices_.Add({.id = id});
    vertices_[entry->second].ends += ends;
    return entry->second;
  }

  static void Emit(const Scored& vertex, int64_t sign, SignedRows& output) {
    if (vertex.score == 0) return;
    output.AddCell(vertex.id);
    output.AddCell(Value::Float(vertex.score));
    output.EndRow(sign);
  }

  Centrality centrality_;
  Slab<Scored> vertices_;
  absl::flat_hash_map<Value, uint32_t> numbers_;
};

Projection ProjectionFor(const logical::Betweenness& betweenness, const VariableTable& table) {
  Projection projection(table);
  projection.Add(betweenness.from, {});
  projection.Add(betweenness.to, {});
  return projection;
}

}  // namespace

namespace logical {

std::string Betweenness::Describe(const Printer& print) const {
  return absl::StrCat("betweenness of ", print(vertex), " as ", print(score), " over ", print(from),
                      undirected ? " -- " : " --> ", print(to));
}

void Betweenness::Bind(const Relation& /*self*/, Variables& bound) const {
  bound = {vertex, score};
}

void Betweenness::Ask(const Relation& /*self*/, size_t /*input*/, Demand& demand) const {
  demand = ProjectionFor(*this, demand.table()).ToDemand(Copies::kIgnored);
}

Rows Betweenness::Compile(const Relation& self, const Demand& demand,
                          PlanCompiler& compiler) const {
  const Rows input =
      compiler.Project(compiler.Input(self, 0, demand), ProjectionFor(*this, compiler.table()));
  Lowering draft = compiler.Draft({input});
  draft.Note(undirected);
  return compiler.Add<Scoring>("betweenness", std::move(draft), {{vertex, true}, {score, false}},
                               undirected);
}

}  // namespace logical
}  // namespace graphsub::core
