// Subscribes, publishes one edge and prints the row that it adds.

#include <iostream>

#include "graphsub/client.h"

namespace gs = graphsub::client;

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const auto client = gs::Client::Connect({.servers = {argv[1]}});
  if (!client.ok()) return 1;
  auto events = client->Subscribe({.pattern = "MATCH (a)-[:PAID]->(b)"});
  if (!events.ok() || !client->Publish({gs::Update::PutEdge("ann", "PAID", "bob")}).ok()) return 1;
  while (const gs::Event* event = events->Next()) {
    if (event->kind != gs::Event::Kind::kAdded) continue;
    std::cout << gs::ToJson(event->row) << '\n';
    return 0;
  }
  return 1;
}
