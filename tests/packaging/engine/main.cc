// Runs the engine in this process, and prints the rows that an edge adds and its deletion removes.

#include <iostream>

#include "graphsub/engine.h"

namespace {

class Printer : public graphsub::EventSink {
  void OnRow(graphsub::SubscriptionId, uint64_t sequence, graphsub::Change change,
             graphsub::Row row) override {
    std::cout << sequence << (change == graphsub::Change::kAdded ? " added" : " removed");
    for (const graphsub::Value& value : row) std::cout << ' ' << value.as_string();
    std::cout << '\n';
  }

  void OnError(graphsub::SubscriptionId, uint64_t, const absl::Status& reason) override {
    std::cerr << reason << '\n';
  }
};

}  // namespace

int main() {
  const auto pattern = graphsub::Pattern::Compile("MATCH (a)-[:PAID]->(b) WHERE a.id =~ 'a.*'");
  graphsub::Engine engine;
  if (!pattern.ok() || !engine.Subscribe(1, *pattern, {}, nullptr).ok()) return 1;

  graphsub::UpdateBatch batch;
  batch.Add({.src = "ann", .type = "PAID", .dst = "bob"});
  batch.Add({.kind = graphsub::UpdateKind::kDeleteVertex, .src = "bob"});
  Printer printer;
  engine.Apply(batch, printer);
}
