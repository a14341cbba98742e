#include "server/cluster/kafka_log.h"

#include <random>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/value/check.h"
#include "server/cluster/kafka_client.h"
#include "server/codec/errors.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

// How far reading may be ahead of applying.
constexpr uint64_t kMaxUnappliedBytes = 8 << 20;
constexpr uint64_t kBytesPerCommand = 1 << 10;
constexpr Duration kDrainTime = std::chrono::seconds(2);

// With room to count up from.
uint64_t RandomId() {
  std::random_device random;
  return (uint64_t{random()} << 32 | random()) >> 1;
}

absl::Status Away(const std::string& why) { return Refusal(v1::ERROR_REASON_UNAVAILABLE, why); }

}  // namespace

KafkaLog::KafkaLog(KafkaOptions options, uint64_t max_record_bytes, Place place, Shard shard,
                   std::function<void()> changed)
    : options_(std::move(options)),
      max_record_bytes_(max_record_bytes),
      changed_(std::move(changed)),
      follower_(std::move(place), shard, options_.skipped_offsets),
      store_id_(follower_.place().founded ? follower_.place().store_id : ""),
      last_id_(RandomId()),
      position_(follower_.place().position) {}

KafkaLog::~KafkaLog() = default;

absl::Status KafkaLog::Start(uint64_t position, Deliver deliver) {
  GRAPHSUB_CHECK(position == position_);
  deliver_ = std::move(deliver);
  using Role = KafkaClient::Role;
  for (const auto& [client, role] : {std::pair(&writer_, Role::kWriter),
                                     {&reader_, Role::kReader},
                                     {&observer_, Role::kObserver}}) {
    absl::StatusOr<std::unique_ptr<KafkaClient>> created = KafkaClient::Create(options_, role);
    if (!created.ok()) return created.status();
    *client = *std::move(created);
  }
  last_answer_ = SteadyClock::now();
  reader_thread_ = std::thread([this] { RunReader(); });
  observer_thread_ = std::thread([this] { RunObserver(); });
  writer_thread_ = std::thread([this] { RunWriter(); });
  return absl::OkStatus();
}

void KafkaLog::Append(std::unique_ptr<Command> command) {
  Lock lock(mutex_);
  const std::shared_ptr<absl::Status> chain = std::move(command->chain);
  const uint64_t id = ++last_id_;
  command->record.set_id(id);
  command->record.set_store_id(store_id_);
  if (chain) command->record.set_after(last_of_chain_[chain.get()]);
  const absl::Status status = chain && !chain->ok() ? *chain : Write(*command);
  if (chain) last_of_chain_[chain.get()] = id;

  command->done = [this, chain, id, joins = command->record.has_join(),
                   done = std::move(command->done)](absl::StatusOr<Outcome> outcome) mutable {
    {
      const Lock held(mutex_);
      joined_ |= joins && outcome.ok();
      if (chain) {
        chain->Update(outcome.status());
        const auto last = last_of_chain_.find(chain.get());
        if (last != last_of_chain_.end() && last->second == id) last_of_chain_.erase(last);
      }
    }
    done(std::move(outcome));
  };
  if (status.ok()) {
    sent_.emplace(id, std::move(command));
    return;
  }
  lock.unlock();
  command->done(status);
}

absl::Status KafkaLog::Write(Command& command) {
  if (draining_) return ShuttingDown();
  if (!health_.ok()) return health_;
  if (!joined_ && !command.record.has_join()) return Away("the server is starting");
  if (writer_outages_ != outages_) return Away("the server is reconnecting to Kafka");
  std::string value = EncodeRecord(command.record);
  if (value.size() > max_record_bytes_) {
    return Refusal(v1::ERROR_REASON_TOO_LARGE,
                   absl::StrCat("the request has ", value.size(), " bytes, and the Kafka topic ",
                                "takes ", max_record_bytes_, " (max.message.bytes); split it"));
  }
  if (rd_kafka_produce(writer_->topic(), 0, RD_KAFKA_MSG_F_COPY, value.data(), value.size(),
                       nullptr, 0, nullptr) != 0) {
    return Away(absl::StrCat("cannot write to Kafka: ", rd_kafka_err2str(rd_kafka_last_error())));
  }
  return absl::OkStatus();
}

absl::Status KafkaLog::Take(uint64_t offset, std::string_view value) {
  absl::StatusOr<std::unique_ptr<Command>> read = follower_.Read(offset, value);
  if (!read.ok()) return read.status();
  std::unique_ptr<Command> command = *std::move(read);
  const uint64_t bytes = value.size() + kBytesPerCommand;

  Lock lock(mutex_);
  room_.wait(lock, [this] { return stopping_ || unapplied_bytes_ < kMaxUnappliedBytes; });
  unapplied_bytes_ += bytes;
  if (store_id_.empty() && follower_.place().founded) store_id_ = follower_.place().store_id;
  auto own = sent_.extract(command->record.id());
  if (own && sent_.empty()) drained_.notify_one();
  lock.unlock();

  if (own) {
    command = std::move(own.mapped());
  } else if (absl::Status status = follower_.Prepare(*command); !status.ok()) {
    return status;
  }
  command->done = [this, bytes,
                   done = std::move(command->done)](absl::StatusOr<Outcome> outcome) mutable {
    if (done) done(std::move(outcome));
    const Lock held(mutex_);
    unapplied_bytes_ -= bytes;
    room_.notify_one();
  };
  deliver_(std::move(command), offset + 1);

  lock.lock();
  position_ = offset + 1;
  starved_since_.reset();
  ReleaseWaiters(std::move(lock));
  return absl::OkStatus();
}

void KafkaLog::WhenCurrent(absl::AnyInvocable<void(const absl::Status&)> then) {
  Lock lock(mutex_);
  const absl::Status status = draining_ ? ShuttingDown() : health_;
  if (status.ok()) {
    waiters_.push_back({.since = SteadyClock::now(), .then = std::move(then)});
    asked_.notify_one();
    return;
  }
  lock.unlock();
  then(status);
}

void KafkaLog::ReleaseWaiters(Lock lock) {
  std::vector<Waiter> ready;
  for (; !waiters_.empty() && waiters_.front().end && *waiters_.front().end <= position_;
       waiters_.pop_front()) {
    ready.push_back(std::move(waiters_.front()));
  }
  lock.unlock();
  for (Waiter& waiter : ready) waiter.then(absl::OkStatus());
}

std::string KafkaLog::Trouble() const {
  const Time now = SteadyClock::now();
  if (!failure_.ok()) return "the server cannot follow its Kafka topic and is stopping";
  if (all_down_) return "the server cannot reach Kafka: all brokers are down";
  if (now - last_answer_ > options_.timeout) {
    return "the server cannot reach Kafka: " + (unreachable_.empty() ? "no answer" : unreachable_);
  }
  if (starved_since_ && now - *starved_since_ > options_.timeout) {
    return "the server cannot read from Kafka";
  }
  if (now < unwritable_until_) return "the server cannot write to Kafka: " + unwritable_;
  return "";
}

void KafkaLog::UpdateHealth(Lock lock) {
  const std::string trouble = Trouble();
  if (trouble.empty() == health_.ok()) return;
  health_ = trouble.empty() ? absl::OkStatus() : Away(trouble);
  if (trouble.empty()) {
    lock.unlock();
    spdlog::info("Kafka is back");
  } else {
    ++outages_;
    if (failure_.ok()) spdlog::warn("{}", trouble);
    Abandon(std::move(lock), Away(trouble));
  }
  changed_();
}

void KafkaLog::Abandon(Lock lock, const absl::Status& reason) {
  const auto sent = std::exchange(sent_, {});
  std::deque<Waiter> waiters = std::exchange(waiters_, {});
  drained_.notify_one();
  lock.unlock();
  const absl::Status in_doubt =
      Away(absl::StrCat(reason.message(), "; the request may or may not be applied"));
  for (const auto& [id, command] : sent) command->done(in_doubt);
  for (Waiter& waiter : waiters) waiter.then(reason);
}

void KafkaLog::Fail(const absl::Status& failure) {
  Lock lock(mutex_);
  failure_.Update(failure);
  UpdateHealth(std::move(lock));
  changed_();
}

void KafkaLog::Stop() {
  Lock lock(mutex_);
  draining_ = true;
  drained_.wait_for(lock, kDrainTime, [this] { return sent_.empty(); });
  stopping_ = true;
  room_.notify_one();
  asked_.notify_one();
  Abandon(std::move(lock), ShuttingDown());
  reader_thread_.join();
  observer_thread_.join();
  writer_thread_.join();
}

absl::Status KafkaLog::health() const {
  const Lock lock(mutex_);
  return health_;
}

absl::Status KafkaLog::failure() const {
  const Lock lock(mutex_);
  return failure_;
}

uint64_t KafkaLog::lag() const {
  const Lock lock(mutex_);
  return end_ - std::min(end_, position_);
}

}  // namespace graphsub::server
