#include "bench/run/workload.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "bench/generate/random.h"
#include "client/files/pattern_file.h"
#include "client/files/reader.h"

namespace graphsub::bench {
namespace {

constexpr size_t kBatchSize = 2'000;

void Append(const Update& update, Stream& stream) {
  if (stream.empty() || stream.back().size() == kBatchSize) stream.emplace_back();
  stream.back().Add(update);
}

Value ToEngine(const client::Value& value) {
  using Type = client::Value::Type;
  switch (value.type()) {
    case Type::kBool:
      return Value::Bool(value.as_bool());
    case Type::kInt:
      return Value::Int(value.as_int());
    case Type::kFloat:
      return Value::Float(value.as_float());
    case Type::kString:
      return Value::String(value.as_string());
    case Type::kTime:
      return Value::Time(value.as_time().time_since_epoch().count());
    case Type::kDuration:
      return Value::Duration(value.as_duration().count());
    case Type::kList: {
      std::vector<Value> items;
      for (const client::Value& item : value.as_list()) items.push_back(ToEngine(item));
      return Value::List(std::move(items));
    }
    default:  // Null: a valid update holds no vertex, edge or path.
      return {};
  }
}

UpdateKind ToEngine(client::Update::Kind kind) {
  using Kind = client::Update::Kind;
  switch (kind) {
    case Kind::kPutEdge:
      return UpdateKind::kPutEdge;
    case Kind::kDeleteEdge:
      return UpdateKind::kDeleteEdge;
    case Kind::kPutVertex:
      return UpdateKind::kPutVertex;
    case Kind::kDeleteVertex:
      return UpdateKind::kDeleteVertex;
    case Kind::kTick:
      break;
  }
  return UpdateKind::kTick;
}

void Append(const client::Update& read, Stream& stream) {
  Update update{.kind = ToEngine(read.kind),
                .src = read.vertex.empty() ? read.src : read.vertex,
                .type = read.type,
                .dst = read.dst,
                .id = read.id,
                .src_label = read.src_label,
                .dst_label = read.dst_label};
  if (read.time) update.time = read.time->time_since_epoch().count();
  std::vector<Value> labels;
  if (read.labels) {
    for (const std::string& label : *read.labels) labels.push_back(Value::String(label));
    update.labels = labels;
  }
  std::vector<Property> properties;
  properties.reserve(read.properties.size());
  for (const client::Property& property : read.properties) {
    properties.push_back({Value::String(property.name), ToEngine(property.value)});
  }
  update.properties = properties;
  Append(update, stream);
}

}  // namespace

absl::StatusOr<Stream> LoadStream(const std::string& path, uint64_t limit) {
  using Result = client::UpdateReader::Result;
  absl::StatusOr<client::UpdateReader> reader = client::UpdateReader::Open(path);
  if (!reader.ok()) return reader.status();
  Stream stream;
  client::Update update;
  for (uint64_t count = 0; count < limit; ++count) {
    const Result result = reader->Next(update);
    if (result == Result::kEnd) break;
    if (result != Result::kUpdate) return reader->error();
    Append(update, stream);
  }
  return stream;
}

absl::StatusOr<std::vector<NamedPattern>> LoadPatterns(const std::string& path) {
  const absl::StatusOr<std::string> text = client::ReadTextFile(path);
  if (!text.ok()) return text.status();
  std::vector<NamedPattern> patterns;
  auto split = client::SplitPatterns(*text);
  if (!split.ok()) return split.status();
  for (auto& pattern : *split) {
    if (pattern.name.empty()) pattern.name = absl::StrCat("at line ", pattern.line);
    patterns.push_back({std::move(pattern.name), std::move(pattern.text)});
  }
  return patterns;
}

Stream Deletions(const Stream& stream, Order order) {
  std::vector<std::pair<const UpdateBatch*, size_t>> puts;
  for (const UpdateBatch& batch : stream) {
    for (size_t i = 0; i < batch.size(); ++i) puts.emplace_back(&batch, i);
  }
  if (order == Order::kReverse) std::ranges::reverse(puts);
  if (order == Order::kRandom) Random(1).Shuffle(puts);

  Stream deletes;
  for (const auto& [put, opposite] :
       {std::pair(UpdateKind::kPutEdge, UpdateKind::kDeleteEdge),
        std::pair(UpdateKind::kPutVertex, UpdateKind::kDeleteVertex)}) {
    for (const auto& [batch, index] : puts) {
      const Update update = (*batch)[index];
      if (update.kind != put) continue;
      Append(Update{opposite, update.src, update.type, update.dst, update.id}, deletes);
    }
  }
  return deletes;
}

}  // namespace graphsub::bench
