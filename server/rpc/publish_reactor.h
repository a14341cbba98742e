#pragma once

#include <grpcpp/grpcpp.h>

#include <cstddef>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "server/broker/broker.h"
#include "server/codec/batch_decoder.h"
#include "server/rpc/convert.h"

namespace graphsub::server {

// A PublishStream call. It reads the next batch as soon as the broker has room, and writes the
// receipts as they come. It owns itself until gRPC is done with it.
class PublishReactor final : public grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>,
                             public std::enable_shared_from_this<PublishReactor> {
 public:
  PublishReactor(grpc::CallbackServerContext& context, Broker& broker, Caller caller)
      : context_(context), broker_(broker), caller_(std::move(caller)) {}

  void Start() {
    self_ = shared_from_this();
    ReadWhenRoom();
  }

  // Takes no more batches, and ends the call with `status` after the receipts that are due.
  void End(const absl::Status& status) {
    std::unique_lock lock(mutex_);
    if (!end_) end_ = status;
    Advance(lock);
  }

  void OnReadDone(bool ok) override {
    if (!ok) {
      End(absl::OkStatus());
      return;
    }
    {
      const std::lock_guard lock(mutex_);
      if (end_) return;
      ++unanswered_;
    }
    absl::StatusOr<std::string> batch = BatchOfRequest(BytesOf(request_));
    request_.Clear();
    absl::Status status = batch.status();
    if (status.ok()) {
      status = broker_.Publish(
          caller_, *std::move(batch),
          [self = shared_from_this()](absl::StatusOr<v1::Receipt> receipt) {
            self->OnAnswer(std::move(receipt));
          },
          chain_);
    }
    if (status.ok()) {
      ReadWhenRoom();
      return;
    }
    std::unique_lock lock(mutex_);
    --unanswered_;
    if (!end_) end_ = status;
    Advance(lock);
  }

  void OnWriteDone(bool ok) override {
    std::unique_lock lock(mutex_);
    busy_ = false;
    if (!ok && !end_) end_ = absl::CancelledError("the client has gone");
    if (!ok) receipts_.clear();
    Advance(lock);
  }

  void OnDone() override { self_.reset(); }

 private:
  // A client may send a great deal before it reads its first receipt, but not without end.
  static constexpr size_t kMaxUnreadReceipts = 1 << 16;

  void ReadWhenRoom() {
    broker_.WhenRoom([self = shared_from_this()] {
      std::unique_lock lock(self->mutex_);
      self->wants_read_ = true;
      self->Advance(lock);
    });
  }

  void OnAnswer(absl::StatusOr<v1::Receipt> receipt) {
    std::unique_lock lock(mutex_);
    --unanswered_;
    if (!refused_ && receipt.ok()) {
      receipts_.push_back(*std::move(receipt));
    } else if (!std::exchange(refused_, true)) {
      end_ = receipt.status();  // It is about an earlier batch than any other reason.
    }
    Advance(lock);
  }

  // Starts what is due, without the lock, since gRPC may call back at once.
  void Advance(std::unique_lock<std::mutex>& lock) {
    const std::shared_ptr<PublishReactor> alive = shared_from_this();
    if (wants_read_ && !end_ && receipts_.size() < kMaxUnreadReceipts) {
      wants_read_ = false;
      ++starting_reads_;
      lock.unlock();
      StartRead(&request_);
      lock.lock();
      --starting_reads_;
    }
    if (!busy_ && !receipts_.empty()) {
      busy_ = true;
      v1::PublishStreamResponse response;
      *response.mutable_receipt() = std::move(receipts_.front());
      receipts_.pop_front();
      lock.unlock();
      response_ = BufferOf(response.SerializeAsString());
      StartWrite(&response_);
    } else if (!busy_ && end_ && unanswered_ == 0 && starting_reads_ == 0) {
      busy_ = true;  // For good.
      const absl::Status status = *end_;
      lock.unlock();
      Finish(ToGrpc(status, context_));
    } else {
      lock.unlock();
    }
  }

  grpc::CallbackServerContext& context_;
  Broker& broker_;
  const Caller caller_;
  const std::shared_ptr<absl::Status> chain_ = std::make_shared<absl::Status>();
  std::shared_ptr<PublishReactor> self_;
  grpc::ByteBuffer request_;
  grpc::ByteBuffer response_;

  std::mutex mutex_;
  std::deque<v1::Receipt> receipts_;
  size_t unanswered_ = 0;
  int starting_reads_ = 0;  // No read may start after Finish.
  bool wants_read_ = false;
  bool busy_ = false;  // Writing, or finished.
  bool refused_ = false;
  std::optional<absl::Status> end_;
};

}  // namespace graphsub::server
