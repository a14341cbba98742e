#include "client/connectors/sink.h"

#include <openssl/sha.h>

#include <array>
#include <chrono>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"

namespace graphsub::client {

absl::Status Forward(EventStream& stream, Sink& sink, bool acknowledge,
                     const std::stop_token& stop) {
  using Clock = std::chrono::steady_clock;
  constexpr Duration kPause = std::chrono::milliseconds(20);
  constexpr Duration kAcknowledgeEvery = std::chrono::milliseconds(200);

  const std::stop_callback on_stop(stop, [&] { stream.Cancel(); });
  Clock::time_point due = Clock::now() + kAcknowledgeEvery;
  const auto settle = [&] {
    absl::Status status = sink.Flush();
    if (status.ok() && acknowledge) status = stream.Acknowledge();
    due = Clock::now() + kAcknowledgeEvery;
    return status;
  };

  while (const Event* event = stream.Next()) {
    absl::Status status = sink.Send(*event);
    const bool whole = event->end_of_sequence || event->kind == Event::Kind::kSynced;
    if (status.ok() && whole && stop.stop_requested()) break;
    if (status.ok() && !stream.Wait(Duration(0))) {
      status = sink.Flush();
      if (status.ok() && acknowledge && !stream.Wait(kPause)) status = settle();
    }
    if (status.ok() && acknowledge && whole && Clock::now() >= due) status = settle();
    if (!status.ok()) return status;
  }
  absl::Status status = stream.status();
  if (!status.ok()) stream.Cancel();  // The server may be gone, so do not wait for it again.
  status.Update(settle());
  return status;
}

std::string EventKeys::Next(const Event& event, std::string_view json) {
  std::string key;
  const bool has_row = event.kind == Event::Kind::kAdded || event.kind == Event::Kind::kRemoved;
  if (has_row) {
    const std::string text = store_id_ + std::string(json);
    std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
    SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data());
    key = absl::BytesToHexString({reinterpret_cast<const char*>(digest.data()), digest.size() / 2});
    const uint64_t copy = seen_[event.subscription][key]++;
    absl::StrAppend(&key, "-", copy);
  }
  if (!has_row || event.end_of_sequence) seen_.erase(event.subscription);
  return key;
}

}  // namespace graphsub::client
