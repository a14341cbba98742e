#include "tests/server/harness.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace graphsub::server {
namespace {

std::string RowText(const google::protobuf::RepeatedPtrField<v1::Value>& row) {
  return absl::StrJoin(row, " ", [](std::string* out, const v1::Value& value) {
    out->append(value.has_string_value() ? value.string_value()
                : value.has_int_value()  ? absl::StrCat(value.int_value())
                                         : value.ShortDebugString());
  });
}

std::string LineOf(const v1::Event& event) {
  if (event.kind() == v1::EVENT_KIND_SYNCED) return absl::StrCat("synced ", event.sequence());
  if (event.kind() == v1::EVENT_KIND_ERROR) {
    return absl::StrCat("error ", event.sequence(), " ", Why(StatusOf(event.error())));
  }
  if (event.kind() == v1::EVENT_KIND_REPLACED) {
    return absl::StrCat("replaced ", event.sequence(), " ",
                        absl::StrJoin(event.started().columns(), " "));
  }
  const char* mark = event.snapshot() ? "=" : event.kind() == v1::EVENT_KIND_ADDED ? "+" : "-";
  return absl::StrCat(mark, event.sequence(), " ", RowText(event.row()),
                      event.end_of_sequence() ? "." : "");
}

}  // namespace

v1::Batch BatchOf(const Lines& lines) {
  constexpr int64_t kSecond = 1'000'000;
  v1::Batch batch;
  for (absl::string_view line : lines) {
    v1::Update& update = *batch.add_updates();
    if (absl::ConsumePrefix(&line, "-")) update.set_operation(v1::OPERATION_DELETE);
    if (absl::ConsumePrefix(&line, "?")) update.set_operation(v1::OPERATION_PUT_IF_NEWER);
    update.set_continues(absl::ConsumeSuffix(&line, " &"));
    const Lines words = absl::StrSplit(line, ' ');
    if (words[0] == "tick") {
      update.set_tick_micros(std::stoll(words[1]) * kSecond);
      continue;
    }
    update.set_src(words[0]);
    update.set_type(words[1]);
    update.set_dst(words[2]);
    if (words.size() > 3) update.set_time_micros(std::stoll(words[3]) * kSecond);
  }
  return batch;
}

std::string Why(const absl::Status& status) {
  if (status.ok()) return "OK";
  const v1::Error error = ErrorOf(status);
  if (error.reason() == v1::ERROR_REASON_UNSPECIFIED) return status.ToString();
  std::string text(absl::StripPrefix(v1::ErrorReason_Name(error.reason()), "ERROR_REASON_"));
  if (!error.limit().empty()) absl::StrAppend(&text, " ", error.limit());
  if (error.has_index()) absl::StrAppend(&text, " @", error.index());
  return text;
}

Reader::~Reader() {
  if (outbox_) outbox_->Close(absl::CancelledError("the reader has gone"));
}

std::optional<std::string> Reader::NextBytes() {
  while (true) {
    std::promise<void> woken;
    const std::future<void> future = woken.get_future();
    Outbox::Next next = outbox_->Take([woken = std::move(woken)]() mutable { woken.set_value(); });
    if (next.kind == Outbox::Next::Kind::kMessage) return std::move(next.message);
    status_ = next.status;
    if (next.kind == Outbox::Next::Kind::kEnd) return std::nullopt;
    future.wait();
  }
}

std::optional<v1::SubscribeResponse> Reader::Next() {
  const std::optional<std::string> bytes = NextBytes();
  if (!bytes) return std::nullopt;
  v1::SubscribeResponse response;
  GRAPHSUB_CHECK(response.ParseFromString(*bytes));
  return response;
}

Lines Reader::Events(size_t count) {
  while (unread_.size() < count) {
    const std::optional<v1::SubscribeResponse> response = Next();
    if (!response) break;
    for (const v1::Event& event : response->events()) {
      if (event.kind() == v1::EVENT_KIND_STARTED) {
        started_.push_back(event.started());
      } else if (event.kind() == v1::EVENT_KIND_WARNING) {
        warnings_.push_back(event.warning());
      } else {
        unread_.push_back(LineOf(event));
      }
    }
  }
  const auto end = unread_.begin() + static_cast<ptrdiff_t>(std::min(count, unread_.size()));
  Lines events(unread_.begin(), end);
  unread_.erase(unread_.begin(), end);
  return events;
}

std::string Reader::End() {
  while (NextBytes()) {
  }
  return Why(status_);
}

class FakeDisk::View final : public RecordStore {
 public:
  explicit View(FakeDisk& disk) : disk_(disk) {}

  bool persistent() const override { return true; }
  bool restored() const override { return false; }
  uint64_t disk_bytes() const override { return disk_.bytes(); }
  absl::Status Scan(const KeyRange& range, Visitor visit) const override {
    return disk_.records_.Scan(range, visit);
  }
  absl::Status StartWriting() override { return absl::OkStatus(); }
  absl::Status Write(const WriteSet& writes) override {
    std::unique_lock lock(disk_.mutex_);
    disk_.held_ = disk_.holding_;
    disk_.changed_.notify_all();
    disk_.changed_.wait(lock, [this] { return !disk_.holding_; });
    return disk_.failure_.ok() ? disk_.records_.Write(writes) : disk_.failure_;
  }
  absl::StatusOr<std::unique_ptr<StoreCopy>> Copy() override { return disk_.records_.Copy(); }

 private:
  FakeDisk& disk_;
};

std::unique_ptr<RecordStore> FakeDisk::Open() { return std::make_unique<View>(*this); }

void FakeDisk::Hold() {
  const std::lock_guard lock(mutex_);
  holding_ = true;
}

void FakeDisk::AwaitHeld() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return held_; });
}

void FakeDisk::Release(absl::Status status) {
  const std::lock_guard lock(mutex_);
  holding_ = held_ = false;
  failure_ = std::move(status);
  changed_.notify_all();
}

uint64_t FakeDisk::bytes() const {
  uint64_t total = 0;
  const absl::Status status =
      records_.Scan({"", "~"}, [&total](std::string_view key, std::string_view value) {
        total += key.size() + value.size();
        return true;
      });
  GRAPHSUB_CHECK(status.ok());
  return total;
}

absl::StatusOr<v1::Receipt> TestClient::Publish(const v1::Batch& batch) const {
  auto promise = std::make_shared<std::promise<absl::StatusOr<v1::Receipt>>>();
  std::future<absl::StatusOr<v1::Receipt>> future = promise->get_future();
  const absl::Status status = broker->Publish(
      caller, batch.SerializeAsString(),
      [promise](absl::StatusOr<v1::Receipt> receipt) { promise->set_value(std::move(receipt)); });
  return status.ok() ? future.get() : status;
}

Reader TestClient::Subscribe(const v1::SubscribeRequest& request) const {
  return Reader(broker->Subscribe(caller, request));
}

Reader TestClient::Subscribe(const std::string& pattern, const std::string& fields,
                             const std::string& request_fields) const {
  auto request = FromText<v1::SubscribeRequest>("subscriptions {" + fields + "}" + request_fields);
  request.mutable_subscriptions(0)->set_pattern(pattern);
  request.set_understands_replacements(true);
  return Subscribe(request);
}

absl::StatusOr<Lines> TestClient::Query(const std::string& pattern) const {
  v1::QueryRequest request;
  request.set_pattern(pattern);
  Reader reader(broker->Query(caller, request));
  Lines rows;
  while (const std::optional<std::string> bytes = reader.NextBytes()) {
    v1::QueryResponse response;
    GRAPHSUB_CHECK(response.ParseFromString(*bytes));
    for (const v1::Row& row : response.rows()) rows.push_back(RowText(row.values()));
  }
  if (!reader.status().ok()) return reader.status();
  std::ranges::sort(rows);
  return rows;
}

std::string TestClient::Acknowledge(const std::string& name, uint64_t sequence) const {
  v1::AcknowledgeRequest request;
  v1::Acknowledgement& entry = *request.add_acknowledgements();
  entry.set_name(name);
  entry.set_sequence(sequence);
  return Why(Await<v1::AcknowledgeResponse>(
      [&](auto reply) { broker->Acknowledge(caller, request, std::move(reply)); }));
}

absl::StatusOr<v1::ReplaceSubscriptionResponse> TestClient::Replace(const std::string& name,
                                                                    const std::string& pattern,
                                                                    bool create) const {
  v1::ReplaceSubscriptionRequest request;
  request.set_name(name);
  request.set_pattern(pattern);
  request.set_create(create);
  return Await<v1::ReplaceSubscriptionResponse>(
      [&](auto reply) { broker->Replace(caller, request, std::move(reply)); });
}

v1::ExportResponse TestClient::Export() const {
  Reader reader(broker->Export(caller, {}));
  v1::ExportResponse all;
  while (const std::optional<std::string> bytes = reader.NextBytes()) {
    GRAPHSUB_CHECK(all.MergeFromString(*bytes));
  }
  GRAPHSUB_CHECK(reader.status().ok());
  return all;
}

std::string TestClient::Drop(const std::string& name) const {
  v1::DropSubscriptionRequest request;
  request.set_name(name);
  return Why(Await<v1::DropSubscriptionResponse>(
      [&](auto reply) { broker->DropSubscription(caller, request, std::move(reply)); }));
}

v1::ListSubscriptionsResponse TestClient::List(const v1::ListSubscriptionsRequest& request) const {
  return Await<v1::ListSubscriptionsResponse>(
             [&](auto reply) { broker->List(caller, request, std::move(reply)); })
      .value();
}

v1::GetProducerResponse TestClient::Producer(const std::string& id) const {
  v1::GetProducerRequest request;
  request.set_producer_id(id);
  return Await<v1::GetProducerResponse>(
             [&](auto reply) { broker->GetProducer(caller, request, std::move(reply)); })
      .value();
}

std::string TestClient::DropProducer(const std::string& id) const {
  v1::DropProducerRequest request;
  request.set_producer_id(id);
  return Why(Await<v1::DropProducerResponse>(
      [&](auto reply) { broker->DropProducer(caller, request, std::move(reply)); }));
}

v1::GetStatusResponse TestClient::Status() const {
  return Await<v1::GetStatusResponse>([&](auto reply) { broker->GetStatus(std::move(reply)); })
      .value();
}

}  // namespace graphsub::server
