// Compiles any text as a pattern. One that compiles then follows a few updates on a tiny graph,
// where it must end with the result that a late subscriber and the reference matcher get.

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/engine.h"
#include "core/pattern/parse.h"
#include "core/value/check.h"
#include "core/value/temporal.h"
#include "tests/support/reference.h"

namespace graphsub::test {
namespace {

constexpr int64_t kSteps = 2'000;

class Result final : public EventSink {
 public:
  void OnRow(SubscriptionId, uint64_t, Change change, Row row) override {
    AddRow(Value::List({row.begin(), row.end()}), change == Change::kAdded ? 1 : -1, rows);
  }
  void OnError(SubscriptionId, uint64_t, const absl::Status&) override { ended = true; }

  Rows rows;
  bool ended = false;
};

UpdateBatch History() {
  const auto with = [](const char* name, const Value& value) {
    return std::vector<Property>{{Value::String(name), value}};
  };
  UpdateBatch batch;
  batch.Add({.src = "x", .type = "T", .dst = "y", .src_label = "A", .time = 0});
  batch.Add({.src = "y", .type = "T", .dst = "1", .properties = with("w", Value::Float(0.5))});
  batch.Add({.src = "y", .type = "U", .dst = "y", .id = "1", .dst_label = "B", .time = kSecond});
  batch.Add({.kind = UpdateKind::kPutVertex, .src = "x", .properties = with("k", Value::Int(1))});
  batch.Add({.src = "1", .type = "T", .dst = "x", .properties = with("s", Value::String("a"))});
  batch.Add({.src = "z", .type = "U", .dst = "x", .time = kMinute});
  batch.Add({.kind = UpdateKind::kDeleteVertex, .src = "z"});
  return batch;
}

void Run(const Pattern& pattern) {
  static const UpdateBatch kHistory = History();
  const syntax::CheckedQuery query = Parse(pattern.text()).value();
  Parameters parameters;
  for (const std::string& name : query.parameters) {
    parameters[name] = name.size() == 1 ? Value::Int(1) : Value::List({Value::String(name)});
  }
  Engine engine({.work_limit = kSteps});
  Result early;
  if (!engine.Subscribe(1, pattern, parameters, &early).ok()) return;
  engine.Apply(kHistory, early);
  Result late;
  if (early.ended || !engine.Query(pattern, parameters, late).ok()) return;
  GRAPHSUB_CHECK(early.rows == late.rows);
  GRAPHSUB_CHECK(engine.Explain(1).has_value());

  ReferenceGraph graph;
  for (size_t i = 0; i < kHistory.size(); ++i) graph.Apply(kHistory[i]);
  const std::optional<Rows> expected = Reference(graph).Evaluate(query, parameters, kSteps);
  GRAPHSUB_CHECK(!expected || early.rows == *expected);
}

}  // namespace
}  // namespace graphsub::test

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto pattern =
      graphsub::Pattern::Compile(std::string_view(reinterpret_cast<const char*>(data), size));
  if (pattern.ok()) {
    graphsub::test::Run(*pattern);
  } else {
    GRAPHSUB_CHECK(absl::IsInvalidArgument(pattern.status()));
  }
  return 0;
}
