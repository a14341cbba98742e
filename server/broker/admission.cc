#include "server/broker/admission.h"

#include <utility>

#include "server/codec/errors.h"

namespace graphsub::server {
namespace {

// Enough to keep the engine busy through a slow sync, and some tens of milliseconds of its work.
constexpr size_t kRoomBytes = 8 << 20;
// Only very many calls at once get this far, since each stream waits for room.
constexpr size_t kMaxBytes = 256 << 20;
constexpr size_t kBytesPerRequest = 1 << 10;

}  // namespace

absl::StatusOr<Admission::Ticket> Admission::Enter(size_t bytes) {
  const MutexLock lock(mutex_);
  if (!closed_.ok()) return closed_;
  if (bytes_ > kMaxBytes) {
    return Refusal(v1::ERROR_REASON_UNAVAILABLE, "too many requests are waiting; try again later");
  }
  return Issue(bytes);
}

Admission::Ticket Admission::Occupy(size_t bytes) {
  const MutexLock lock(mutex_);
  return Issue(bytes);
}

Admission::Ticket Admission::Issue(size_t bytes) {
  bytes_ += bytes + kBytesPerRequest;
  return {this, Leave{bytes + kBytesPerRequest}};
}

void Admission::WhenRoom(absl::AnyInvocable<void()> resume) {
  {
    const MutexLock lock(mutex_);
    if (bytes_ > kRoomBytes) {
      waiting_.push_back(std::move(resume));
      return;
    }
  }
  resume();
}

void Admission::Release(size_t bytes) {
  std::vector<absl::AnyInvocable<void()>> resumed;
  {
    const MutexLock lock(mutex_);
    bytes_ -= bytes;
    if (bytes_ <= kRoomBytes) resumed.swap(waiting_);
    if (bytes_ == 0) empty_.SignalAll();
  }
  for (auto& resume : resumed) resume();
}

void Admission::Close(const absl::Status& reason) {
  const MutexLock lock(mutex_);
  closed_.Update(reason);
}

void Admission::AwaitEmpty() {
  const MutexLock lock(mutex_);
  while (bytes_ != 0) empty_.Wait(mutex_);
}

size_t Admission::bytes() const {
  const MutexLock lock(mutex_);
  return bytes_;
}

}  // namespace graphsub::server
