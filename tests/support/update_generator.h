#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "client/cpp/data/update.h"
#include "client/cpp/data/value.h"
#include "core/value/value.h"
#include "tests/support/random.h"

namespace graphsub::test {

// The id of vertex number `index`: some are numbers, and one is too long to be stored inline.
std::string VertexId(int index);

// A value for the property `k` (a few keys, among them 1 and 1.0), `w` (amounts), `s` (text), `f`
// (a flag) or `l` (a list). Now and then it has the wrong type.
client::Value RandomProperty(const std::string& name, Random& random);

// Updates of every kind, over the edge types T, U and V and the labels A and B. The graph swells
// and shrinks in turn, and its first two vertices are hubs. `random` must outlive it.
class UpdateGenerator {
 public:
  // 2026-01-05T10:00:00Z. Times are whole seconds, so that they often meet a window's edge.
  static constexpr Micros kStart = 1'767'607'200'000'000;

  UpdateGenerator(int vertices, int edges, Random& random);

  client::Update Next();

 private:
  client::Update NewEdge();
  client::Update PutEdge(client::Update edge);
  client::Update PutVertex();
  client::Update DeleteEdge();
  std::string AnyVertex();
  client::Time AnyTime();
  void AddProperties(int chance, client::Update& update);

  int vertices_;
  int edges_;
  Random& random_;
  int timed_percent_;
  int hub_percent_;
  bool growing_ = true;
  int64_t seconds_ = 0;
  std::vector<client::Update> known_;  // Edges that were put, and may still be there.
};

}  // namespace graphsub::test
