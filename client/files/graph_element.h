#pragma once

#include <optional>
#include <string>
#include <utility>

#include "client/cpp/data/value.h"

namespace graphsub::client::files {

// A vertex or an edge of a graph file, on its way to becoming a record. It then passes through the
// same flags as any other record, which is why its attributes lie beside its identity.
class GraphElement {
 public:
  static GraphElement OfVertex(Value id);
  static GraphElement OfEdge(Value src, Value dst);

  // Nothing unless `record` is a node or a relationship of APOC's JSON export.
  static std::optional<Value> FromApoc(const Value& record);

  // For a key of the update format, such as `id` or `labels`. Null sets nothing.
  void SetField(std::string name, Value value);
  // Whatever its name, an attribute never changes which vertex or edge this is. Only an edge's
  // `type` and `time` have their usual meaning.
  void AddAttribute(std::string name, Value value);

  bool Has(std::string_view name) const { return !FindProperty(fields_, name).is_null(); }
  Value ToRecord() &&;

 private:
  Properties fields_;
  Properties reserved_;  // Attributes with the names of fields.
};

}  // namespace graphsub::client::files
