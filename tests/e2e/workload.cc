#include "tests/e2e/workload.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"

namespace graphsub::history {
namespace {

std::vector<std::string> Edges(const std::set<Edge>& edges) {
  std::vector<std::string> rows;
  rows.reserve(edges.size());
  for (const Edge& edge : edges) rows.push_back(edge.src + " " + edge.dst);
  return rows;
}

std::vector<std::string> ReversedEdges(const std::set<Edge>& edges) {
  std::vector<std::string> rows;
  rows.reserve(edges.size());
  for (const Edge& edge : edges) rows.push_back(edge.dst + " " + edge.src);
  return rows;
}

std::vector<std::string> TwoHops(const std::set<Edge>& edges) {
  std::vector<std::string> rows;
  for (const Edge& first : edges) {
    for (const Edge& second : edges) {
      if (&first != &second && first.dst == second.src)
        rows.push_back(first.src + " " + second.dst);
    }
  }
  return rows;
}

std::vector<std::string> Degrees(const std::set<Edge>& edges) {
  std::map<std::string, int> degrees;
  for (const Edge& edge : edges) ++degrees[edge.src];
  std::vector<std::string> rows;
  rows.reserve(degrees.size());
  for (const auto& [vertex, degree] : degrees) rows.push_back(absl::StrCat(vertex, " ", degree));
  return rows;
}

std::string RowText(const v1::Event& event) {
  std::string text;
  for (const v1::Value& value : event.row()) {
    absl::StrAppend(&text, text.empty() ? "" : " ",
                    value.has_int_value() ? absl::StrCat(value.int_value()) : value.string_value());
  }
  return text;
}

}  // namespace

const std::vector<Model>& Models() {
  static const std::vector<Model> models = {
      {"MATCH (a)-[:E]->(b)", "E", Edges},
      {"MATCH (a)-[:E]->()-[:E]->(c)", "E", TwoHops},
      {"MATCH (a)-[:E]->() RETURN a.id, count(*)", "E", Degrees},
      {"MATCH (a)-[:E]->(b) RETURN a.id, b.id FOR 2s HOLD 3s", "E", Edges, 2, 3,
       "MATCH (b)-[:E]->(a) RETURN a.id, b.id FOR 2s HOLD 3s", ReversedEdges},
  };
  return models;
}

Batch RandomBatch(const std::string& producer, uint64_t number, std::mt19937_64& random) {
  const auto vertex = [&random](int count) { return absl::StrCat("v", random() % count); };
  Batch batch = {.producer = producer, .number = number};
  for (uint64_t i = random() % 3 + 1; i > 0; --i) {
    batch.changes.push_back({{"E", vertex(4), vertex(4)}, random() % 2 == 0});
  }
  for (uint64_t i = random() % 200; i > 0; --i) {
    batch.changes.push_back({{"BALLAST", vertex(100), vertex(100)}, random() % 4 == 0});
  }
  std::ranges::shuffle(batch.changes, random);
  const bool in_transactions = random() % 4 != 0;
  for (size_t i = 0; in_transactions && i + 1 < batch.changes.size(); ++i) {
    batch.changes[i].continues = random() % 64 != 0;
  }
  if (random() % 2 == 0) batch.changes.push_back({.tick = static_cast<int64_t>(number)});
  return batch;
}

v1::Batch ToMessage(const Batch& batch) {
  v1::Batch message;
  message.set_producer_id(batch.producer);
  message.set_number(batch.number);
  for (const auto& [edge, deletes, continues, tick] : batch.changes) {
    v1::Update& update = *message.add_updates();
    update.set_continues(continues);
    if (tick) update.set_tick_micros(*tick * 1'000'000);
    update.set_src(edge.src);
    update.set_type(edge.type);
    update.set_dst(edge.dst);
    if (deletes) update.set_operation(v1::OPERATION_DELETE);
  }
  return message;
}

Batch::Answer ToAnswer(const v1::Receipt& receipt) {
  return {receipt.first_sequence(), receipt.last_sequence(), receipt.duplicate()};
}

Watcher::Watcher(std::string name, bool durable)
    : name_(std::move(name)), durable_(durable), cursors_(Models().size()) {}

v1::SubscribeRequest Watcher::Begin(std::optional<uint64_t> until) {
  v1::SubscribeRequest request;
  request.set_store_id(store_id_);
  request.set_progress_interval_millis(10);
  request.set_understands_replacements(true);
  if (until) request.set_until_sequence(*until);
  for (size_t model = 0; model < cursors_.size(); ++model) {
    v1::Subscription& subscription = *request.add_subscriptions();
    subscription.set_name(absl::StrCat(name_, "-", model));
    subscription.set_pattern(Models()[model].pattern);
    subscription.set_durable(durable_);
    if (!durable_) cursors_[model].reset();
    if (cursors_[model]) subscription.set_after_sequence(*cursors_[model]);
    sessions_.push_back({.name = subscription.name(), .model = model, .after = cursors_[model]});
  }
  return request;
}

bool Watcher::Record(const v1::SubscribeResponse& response) {
  if (!response.store_id().empty()) store_id_ = response.store_id();
  for (const v1::Event& event : response.events()) {
    greatest_sequence_ = std::max(greatest_sequence_, event.sequence());
    if (event.kind() == v1::EVENT_KIND_ERROR) return false;
    if (event.kind() == v1::EVENT_KIND_STARTED || event.kind() == v1::EVENT_KIND_REPLACED ||
        event.kind() == v1::EVENT_KIND_WARNING) {
      continue;
    }
    const bool synced = event.kind() == v1::EVENT_KIND_SYNCED;
    Current(event.subscription())
        .notes.push_back({.kind = synced                                 ? Note::Kind::kSynced
                                  : event.kind() == v1::EVENT_KIND_ADDED ? Note::Kind::kAdded
                                                                         : Note::Kind::kRemoved,
                          .sequence = event.sequence(),
                          .row = RowText(event),
                          .snapshot = event.snapshot(),
                          .end_of_sequence = event.end_of_sequence()});
    if (synced || event.end_of_sequence()) cursors_[event.subscription()] = event.sequence();
  }
  if (!response.has_progress()) return true;
  greatest_sequence_ = std::max(greatest_sequence_, response.progress());
  for (size_t model = 0; model < cursors_.size(); ++model) {
    Current(model).notes.push_back({Note::Kind::kProgress, response.progress()});
    cursors_[model] = std::max(cursors_[model].value_or(0), response.progress());
  }
  return true;
}

bool Watcher::resumes() const {
  return durable_ && std::ranges::find(cursors_, std::optional<uint64_t>()) == cursors_.end();
}

void Watcher::ReachedTheEnd() {
  for (size_t model = 0; model < cursors_.size(); ++model) Current(model).to_the_end = true;
}

}  // namespace graphsub::history
