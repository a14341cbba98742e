#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "client/cpp/data/time.h"
#include "client/cpp/data/value.h"

namespace graphsub::client {

// One change to the graph. Empty text means absent. A put merges into what exists.
//
//   Update::PutEdge("ann", "PAID", "bob").WithId("t1").At(Now()).Set("amount", 900)
struct Update {
  enum class Kind : uint8_t { kPutEdge, kDeleteEdge, kPutVertex, kDeleteVertex, kTick };

  static Update PutEdge(std::string src, std::string type, std::string dst);
  static Update DeleteEdge(std::string src, std::string type, std::string dst);
  static Update PutVertex(std::string id);
  static Update DeleteVertex(std::string id);
  // Moves the clock forward without changing the graph.
  static Update Tick(Time time);

  // Each changes this update, and may be chained.
  Update& WithId(std::string edge_id) &;
  Update& At(Time event_time) &;
  Update& WithEndLabels(std::string of_src, std::string of_dst) &;
  Update& WithLabels(std::vector<std::string> vertex_labels) &;
  Update& Set(std::string name, Value value) &;
  Update& IfNewer() &;

  Update WithId(std::string edge_id) && { return std::move(WithId(std::move(edge_id))); }
  Update At(Time event_time) && { return std::move(At(event_time)); }
  Update WithEndLabels(std::string of_src, std::string of_dst) && {
    return std::move(WithEndLabels(std::move(of_src), std::move(of_dst)));
  }
  Update WithLabels(std::vector<std::string> vertex_labels) && {
    return std::move(WithLabels(std::move(vertex_labels)));
  }
  Update Set(std::string name, Value value) && {
    return std::move(Set(std::move(name), std::move(value)));
  }
  Update IfNewer() && { return std::move(IfNewer()); }

  // Makes this an empty put of an edge, and keeps its memory for the next use.
  void Clear();

  friend bool operator==(const Update&, const Update&) = default;

  Kind kind = Kind::kPutEdge;

  std::string src;
  std::string type;
  std::string dst;
  std::string id;            // Tells parallel edges apart.
  std::string src_label;     // Added to the labels of `src`.
  std::string dst_label;     // Added to the labels of `dst`.
  std::optional<Time> time;  // Of an edge, or the tick.

  std::string vertex;
  std::optional<std::vector<std::string>> labels;  // Replace those of `vertex`.

  Properties properties;  // Of the edge or vertex. Null removes one.

  // A put of an edge changes nothing where the edge exists with a later time. Others ignore it.
  bool if_newer = false;
  // The next update belongs to the same transaction, which is seen only whole.
  bool continues = false;
};

// Makes one transaction of `updates`: sets `continues` on all but the last.
void MakeTransaction(std::span<Update> updates);

// InvalidArgument says why no server would accept `update`. A server also has limits of its own.
absl::Status Validate(const Update& update);

}  // namespace graphsub::client
