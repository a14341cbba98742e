#include "tests/support/update_generator.h"

#include <limits>
#include <utility>

#include "core/value/temporal.h"

namespace graphsub::test {

std::string VertexId(int index) {
  if (index == 3) return "a vertex whose id is rather long";
  return (index % 3 == 1 ? "" : "v") + std::to_string(index);
}

client::Value RandomProperty(const std::string& name, Random& random) {
  using Values = std::vector<client::Value>;
  if (random.Percent(4)) {
    return random.Pick(Values{"1", true, -0.0, 1e17, std::numeric_limits<int64_t>::max(),
                              std::numeric_limits<double>::quiet_NaN(), client::List{1.0},
                              client::Map{{{"k", 1}}}, client::Duration(kSecond)});
  }
  if (name == "k") return random.Pick(Values{0, 1, 1, 1.0, 2});
  if (name == "w") return random.Pick(Values{-1, 0, 1, 2, 3, 4, 5, 0.1, 2.0, 2.5});
  if (name == "s") return random.Pick(Values{"a", "ab", "Ab", "v0", "a text that is rather long"});
  if (name == "f") return random.Percent(65);
  return random.Pick(Values{client::List{}, client::List{1}, client::List{1, 2}});
}

UpdateGenerator::UpdateGenerator(int vertices, int edges, Random& random)
    : vertices_(vertices),
      edges_(edges),
      random_(random),
      timed_percent_(random.Pick<int>({0, 60, 60, 90, 100})),
      hub_percent_(random.Pick<int>({15, 30, 45})) {}

client::Update UpdateGenerator::Next() {
  if (std::ssize(known_) >= edges_) growing_ = false;
  if (std::ssize(known_) <= edges_ / 4) growing_ = true;
  // The clock takes about as long to pass a window as the graph takes to fill.
  if (random_.Below(edges_) < 5) ++seconds_;

  const int roll = random_.Below(100);
  if (roll < 18) return PutVertex();
  if (roll < 22) return client::Update::Tick(AnyTime());
  if (roll < 25 && random_.Below(vertices_) < 8) return client::Update::DeleteVertex(AnyVertex());
  if (roll < 38 && !known_.empty()) return PutEdge(random_.Pick(known_));
  if (roll < (growing_ ? 46 : 80)) return DeleteEdge();
  known_.push_back(NewEdge());
  return PutEdge(known_.back());
}

client::Update UpdateGenerator::NewEdge() {
  client::Update edge;
  edge.src = AnyVertex();
  edge.type = random_.OneOf({"T", "T", "T", "T", "U", "U", "U", "V"});
  edge.dst = AnyVertex();
  if (!known_.empty() && random_.Percent(10)) edge = random_.Pick(known_);
  if (random_.Percent(25)) edge.id = random_.OneOf({"1", "e", "v0"});
  return edge;
}

client::Update UpdateGenerator::PutEdge(client::Update edge) {
  if (random_.Percent(timed_percent_)) edge.time = AnyTime();
  edge.if_newer = random_.Percent(20);
  if (random_.Percent(15)) edge.src_label = random_.OneOf({"A", "B"});
  if (random_.Percent(15)) edge.dst_label = random_.OneOf({"A", "B"});
  if (random_.Percent(80)) AddProperties(60, edge);
  return edge;
}

client::Update UpdateGenerator::PutVertex() {
  client::Update vertex = client::Update::PutVertex(AnyVertex());
  if (random_.Percent(40)) {
    vertex.labels = random_.Pick<std::vector<std::string>>(
        {{}, {"A"}, {"A"}, {"B"}, {"B", "A"}, {"A", "B", "A"}});
  }
  AddProperties(60, vertex);
  return vertex;
}

client::Update UpdateGenerator::DeleteEdge() {
  client::Update edge = NewEdge();  // Most likely absent.
  if (!known_.empty() && random_.Percent(90)) {
    std::swap(known_[random_.Below(known_.size())], known_.back());
    edge = std::move(known_.back());
    known_.pop_back();
  }
  edge.kind = client::Update::Kind::kDeleteEdge;
  if (random_.Percent(10)) edge.time = AnyTime() + client::Duration(kMinute);
  return edge;
}

std::string UpdateGenerator::AnyVertex() {
  return VertexId(random_.Below(random_.Percent(hub_percent_) ? 2 : vertices_));
}

client::Time UpdateGenerator::AnyTime() {
  if (random_.Below(edges_ * 4) == 0) seconds_ += 8;
  const int lateness = random_.Percent(30) ? random_.Below(12) : 0;
  return client::Time(client::Duration(kStart + (seconds_ - lateness) * kSecond));
}

void UpdateGenerator::AddProperties(int chance, client::Update& update) {
  for (const char* name : {"w", "k", "s", "f", "l", "k"}) {
    if (!random_.Percent(chance)) continue;
    update.properties.push_back(
        {name, random_.Percent(10) ? client::Value() : RandomProperty(name, random_)});
  }
}

}  // namespace graphsub::test
