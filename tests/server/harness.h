#pragma once

// A broker with blocking calls, and short ways to write its requests and read its events.

#include <condition_variable>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/value/check.h"
#include "google/protobuf/text_format.h"
#include "server/broker/broker.h"
#include "server/codec/errors.h"
#include "server/store/memory_store.h"

namespace graphsub::server {

using Lines = std::vector<std::string>;

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  GRAPHSUB_CHECK(google::protobuf::TextFormat::ParseFromString(text, &message));
  return message;
}

// Each line is "SRC TYPE DST [SECONDS]" or "tick SECONDS"; a leading "-" deletes, a leading "?"
// puts if newer, and a trailing " &" joins it to the next in a transaction.
v1::Batch BatchOf(const Lines& lines);

// "OK", or the reason and any limit and index, such as "TOO_LARGE max-id-bytes @2".
std::string Why(const absl::Status& status);
template <typename T>
std::string Why(const absl::StatusOr<T>& result) {
  return Why(result.status());
}

// Reads an outbox. Events are lines: "synced 2", "=2 a b" (snapshot), "+3 a b", "-4 a b",
// "replaced 5 COLUMNS" and "error 6 REASON". A "." follows the last row of a sequence.
class Reader {
 public:
  explicit Reader(std::shared_ptr<Outbox> outbox) : outbox_(std::move(outbox)) {}
  Reader(Reader&&) = default;
  ~Reader();

  // Waits for the next encoded response. Nothing once the call has ended.
  std::optional<std::string> NextBytes();
  std::optional<v1::SubscribeResponse> Next();
  // The next `count` events, or all up to the end of the call.
  Lines Events(size_t count = -1);
  // Reads to the end, and says how the call ended.
  std::string End();

  const Outbox& outbox() const { return *outbox_; }
  const absl::Status& status() const { return status_; }
  const std::vector<v1::Started>& started() const { return started_; }
  const Lines& warnings() const { return warnings_; }

 private:
  std::shared_ptr<Outbox> outbox_;
  absl::Status status_;
  std::vector<v1::Started> started_;
  Lines warnings_;
  Lines unread_;
};

// Records that outlast a broker, and writes that can be held up or made to fail.
class FakeDisk {
 public:
  std::unique_ptr<RecordStore> Open();

  void Hold();
  // Waits until a write is held up.
  void AwaitHeld();
  // Writes fail from now on unless `status` is OK.
  void Release(absl::Status status = absl::OkStatus());

  MemoryStore& records() { return records_; }
  uint64_t bytes() const;

 private:
  class View;

  MemoryStore records_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool holding_ = false;
  bool held_ = false;
  absl::Status failure_;
};

// Calls `start` with a Reply, and waits for it.
template <typename T, typename Start>
absl::StatusOr<T> Await(Start start) {
  std::promise<absl::StatusOr<T>> promise;
  std::future<absl::StatusOr<T>> future = promise.get_future();
  start([promise = std::move(promise)](absl::StatusOr<T> result) mutable {
    promise.set_value(std::move(result));
  });
  return future.get();
}

// Acts as `caller`. Its calls may be made from several threads.
struct TestClient {
  absl::StatusOr<v1::Receipt> Publish(const v1::Batch& batch) const;
  absl::StatusOr<v1::Receipt> Publish(const Lines& lines) const { return Publish(BatchOf(lines)); }
  Reader Subscribe(const v1::SubscribeRequest& request) const;
  // One subscription, with further fields of it and of the request in text format.
  Reader Subscribe(const std::string& pattern, const std::string& fields = "",
                   const std::string& request_fields = "") const;
  // Sorted rows.
  absl::StatusOr<Lines> Query(const std::string& pattern) const;
  std::string Acknowledge(const std::string& name, uint64_t sequence) const;
  absl::StatusOr<v1::ReplaceSubscriptionResponse> Replace(const std::string& name,
                                                          const std::string& pattern,
                                                          bool create = false) const;
  // The responses of an export, merged.
  v1::ExportResponse Export() const;
  std::string Drop(const std::string& name) const;
  v1::ListSubscriptionsResponse List(const v1::ListSubscriptionsRequest& request = {}) const;
  v1::GetProducerResponse Producer(const std::string& id) const;
  std::string DropProducer(const std::string& id) const;
  v1::GetStatusResponse Status() const;

  Broker* broker = nullptr;
  Caller caller;
};

}  // namespace graphsub::server
