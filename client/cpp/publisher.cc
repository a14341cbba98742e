#include "client/cpp/publisher.h"

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

#include "client/cpp/internal/encoded_batch.h"
#include "client/cpp/internal/errors.h"
#include "client/cpp/internal/messages.h"
#include "client/cpp/internal/router.h"

namespace graphsub::client {

// Updates gather in `open_`, wait in `sealed_` and leave it when they are answered. The batch at
// the front of `sealed_` has the number `first_number_`, and the rest count on from there.
class Publisher::State {
 public:
  State(std::shared_ptr<internal::Router> router, PublisherOptions options)
      : router_(std::move(router)),
        options_(std::move(options)),
        thread_([this](const std::stop_token& stop) { Run(stop); }) {}

  ~State() { Flush().IgnoreError(); }

  absl::Status Add(const Update& update, uint64_t tag) {
    if (const absl::Status valid = Validate(update); !valid.ok()) {
      return internal::MakeError(std::string(valid.message()),
                                 {.reason = ErrorReason::kInvalidUpdate});
    }
    std::unique_lock lock(mutex_);
    answered_.wait(lock, [&] { return sealed_.size() < kWindow || !failure_.ok(); });
    if (!failure_.ok()) return failure_;
    internal::Encode(update, scratch_);
    open_.Add(scratch_, tag);
    ++added_;
    if (open_.size() >= options_.batch_updates || open_.bytes() >= options_.batch_bytes) {
      Seal();
    } else if (open_.size() == 1 && sealed_.empty()) {
      work_.notify_one();
    }
    return absl::OkStatus();
  }

  absl::Status Flush() {
    std::unique_lock lock(mutex_);
    Seal();
    const uint64_t goal = added_;
    answered_.wait(lock, [&] { return summary_.published + skipped_ >= goal || !failure_.ok(); });
    return failure_;
  }

  void Cancel() { thread_.request_stop(); }

  PublishSummary summary() const {
    const std::scoped_lock lock(mutex_);
    return summary_;
  }

 private:
  // Well below the 64 batches whose receipts the server remembers.
  static constexpr size_t kWindow = 16;
  // An idle call is ended: nobody would see it break, and the next batch would be in doubt.
  static constexpr Duration kIdleCall = std::chrono::minutes(1);

  void Seal() {
    if (open_.empty() || !refusal_.ok()) return;
    sealed_.push_back(std::exchange(open_, {}));
    Send();
    work_.notify_one();
  }

  void Send() {
    // Refusals often come in runs, and each makes all that was sent behind it useless.
    const size_t ready = std::min(sealed_.size(), cautious_ ? 1 : kWindow);
    for (; call_ != nullptr && sent_ < ready; ++sent_) {
      header_.set_number(first_number_ + sent_);
      call_->Write(sealed_[sent_].Request(header_), /*last=*/false);
    }
  }

  // False if the publisher is to end instead, or nothing is added within `patience`.
  bool AwaitBatch(const std::stop_token& stop, Duration patience = std::chrono::years(100)) {
    std::unique_lock lock(mutex_);
    if (!refusal_.ok()) return !sealed_.empty();
    const auto has_work = [&] { return !sealed_.empty() || !open_.empty(); };
    if (!work_.wait_for(lock, stop, patience, has_work)) {
      call_ = nullptr;
      return false;
    }
    if (!work_.wait_for(lock, stop, options_.linger, [&] { return !sealed_.empty(); })) Seal();
    return !stop.stop_requested();
  }

  void Run(const std::stop_token& stop) {
    header_.set_producer_id(internal::NewProducerId());
    internal::Retry retry(router_->options(), router_->options().retry_timeout, stop);
    absl::Status status;
    while (status.ok() && AwaitBatch(stop)) {
      status = router_->Run(std::nullopt, retry, [&](const internal::Connection& connection) {
        return Stream(connection, retry);
      });
      if (!status.ok()) status = Recover(status);
    }
    status.Update(refusal_);
    {
      const std::scoped_lock lock(mutex_);
      failure_ = internal::WithIndex(status.ok() ? internal::Cancelled() : status, std::nullopt);
      for (size_t i = 0; i < doubtful_; ++i) summary_.in_doubt += sealed_[i].size();
    }
    answered_.notify_all();
    if (options_.on_failure && !stop.stop_requested()) options_.on_failure();
  }

  // A server that has forgotten the producer would apply the doubtful batches a second time.
  absl::Status CheckRemembered(const internal::Connection& connection,
                               const std::stop_token& stop) const {
    if (doubtful_ == 0 || first_number_ == 1) return absl::OkStatus();
    v1::GetProducerRequest request;
    request.set_producer_id(header_.producer_id());
    v1::GetProducerResponse mark;
    absl::Status status = internal::Unary(connection, "GetProducer", request, mark, stop);
    if (!status.ok() || mark.number() > 0 || mark.store_id() != header_.store_id()) return status;
    return internal::MakeError(
        "the server has forgotten this publisher, so its unanswered updates cannot be sent again "
        "safely",
        {.reason = ErrorReason::kBatchOutOfOrder});
  }

  absl::Status Stream(const internal::Connection& connection, internal::Retry& retry) {
    absl::Status status = CheckRemembered(connection, retry.stop());
    if (!status.ok()) return status;
    const std::unique_ptr<internal::Call> call = connection.Start("PublishStream", retry.stop());
    Attach(call.get());
    std::string bytes;
    v1::PublishStreamResponse response;
    while (status.ok() && AwaitBatch(retry.stop(), kIdleCall)) {
      if (!call->Read(bytes)) {
        status = call->Finish();
        status.Update(internal::Unavailable(connection.address() + " ended the call"));
      } else if (!response.ParseFromString(bytes)) {
        status = internal::Garbled();
      } else {
        retry.Succeeded();
        Accept(response.receipt());
      }
    }
    Detach(status);
    return status;
  }

  void Attach(internal::Call* call) {
    const std::scoped_lock lock(mutex_);
    call_ = call;
    Send();
  }

  void Detach(const absl::Status& end) {
    const std::scoped_lock lock(mutex_);
    // Nothing is applied from a refused batch on.
    if (!IsRefusal(end)) doubtful_ = std::max(doubtful_, sent_);
    call_ = nullptr;
    sent_ = 0;
  }

  static bool IsRefusal(const absl::Status& status) {
    return GetErrorDetails(status).reason != ErrorReason::kUnspecified &&
           !absl::IsUnavailable(status);
  }

  void Accept(const v1::Receipt& receipt) {
    const std::scoped_lock lock(mutex_);
    const internal::EncodedBatch& batch = sealed_.front();
    if (summary_.published == 0) summary_.first_sequence = receipt.first_sequence();
    summary_.published += batch.size();
    summary_.merged_edges += receipt.merged_edges();
    summary_.last_sequence = receipt.last_sequence();
    summary_.last_tag = batch.tag(batch.size() - 1);
    summary_.store_id = receipt.store_id();
    header_.set_store_id(receipt.store_id());
    sealed_.pop_front();
    ++first_number_;
    --sent_;
    if (doubtful_ > 0) --doubtful_;
    cautious_ = false;
    Send();
    answered_.notify_all();
  }

  // Reshapes the batches after the first was refused. Returns `failure` if that cannot help.
  absl::Status Recover(const absl::Status& failure) {
    ErrorDetails details = GetErrorDetails(failure);
    if (!IsRefusal(failure) || details.retryable) return failure;
    std::unique_lock lock(mutex_);
    cautious_ = true;
    internal::EncodedBatch& batch = sealed_.front();
    if (details.limit == "max-batch-bytes" && batch.size() == 1) details.index = 0;
    if (details.reason == ErrorReason::kBatchOutOfOrder && first_number_ > 1 && doubtful_ == 0) {
      // The server has forgotten this producer, which was silent for long.
      header_.set_producer_id(internal::NewProducerId());
      first_number_ = 1;
    } else if (absl::IsInvalidArgument(failure) && details.index && *details.index < batch.size()) {
      const uint64_t tag = batch.tag(*details.index);
      lock.unlock();
      const bool skip = options_.on_refused && options_.on_refused(tag, failure);
      lock.lock();
      if (skip) {
        batch.Remove(*details.index);
        ++skipped_;
        answered_.notify_all();
      } else {
        batch.SplitOff(*details.index);
        sealed_.resize(1);
        refusal_ = failure;
      }
      if (batch.empty()) sealed_.pop_front();
    } else if (details.reason == ErrorReason::kTooLarge && batch.size() > 1) {
      internal::EncodedBatch rest = batch.SplitOff(batch.size() / 2);
      options_.batch_updates = std::min(options_.batch_updates, batch.size());
      sealed_.insert(sealed_.begin() + 1, std::move(rest));
    } else {
      return failure;
    }
    doubtful_ = 0;  // Had the batch been applied, it would have been answered as a duplicate.
    return absl::OkStatus();
  }

  const std::shared_ptr<internal::Router> router_;
  PublisherOptions options_;

  mutable std::mutex mutex_;
  std::condition_variable_any work_;
  std::condition_variable answered_;
  v1::Update scratch_;
  v1::Batch header_;
  internal::EncodedBatch open_;
  std::deque<internal::EncodedBatch> sealed_;
  uint64_t first_number_ = 1;
  internal::Call* call_ = nullptr;
  size_t sent_ = 0;      // Sealed batches that are written to `call_`.
  size_t doubtful_ = 0;  // Sealed batches that a lost call may have applied.
  bool cautious_ = false;
  uint64_t added_ = 0;
  uint64_t skipped_ = 0;
  PublishSummary summary_;
  absl::Status refusal_;  // Becomes the failure once the updates before it are published.
  absl::Status failure_;

  std::jthread thread_;
};

Publisher::Publisher(std::shared_ptr<internal::Router> router, PublisherOptions options)
    : state_(std::make_unique<State>(std::move(router), std::move(options))) {}
Publisher::Publisher(Publisher&&) noexcept = default;
Publisher& Publisher::operator=(Publisher&&) noexcept = default;
Publisher::~Publisher() = default;

absl::Status Publisher::Add(const Update& update, uint64_t tag) { return state_->Add(update, tag); }
absl::Status Publisher::Flush() { return state_->Flush(); }
void Publisher::Cancel() { state_->Cancel(); }
PublishSummary Publisher::summary() const { return state_->summary(); }

}  // namespace graphsub::client
