#pragma once

// Encodes events. Each function appends one to a partly written v1::SubscribeResponse.

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "graphsub/v1/graphsub.pb.h"
#include "server/codec/errors.h"
#include "server/codec/wire.h"

namespace graphsub::server {

// Responses and stored chunks are cut once they reach this size.
inline constexpr size_t kBlockBytes = 224 << 10;

// Opens an event of the subscription at `index`; wire::EndMessage closes it.
inline size_t BeginEvent(uint32_t index, std::string& out) {
  const size_t start = wire::BeginMessage(v1::SubscribeResponse::kEventsFieldNumber, out);
  if (index != 0) wire::AppendNumber(v1::Event::kSubscriptionFieldNumber, index, out);
  return start;
}

inline void AppendKind(v1::EventKind kind, uint64_t sequence, std::string& event) {
  wire::AppendNumber(v1::Event::kKindFieldNumber, kind, event);
  wire::AppendNumber(v1::Event::kSequenceFieldNumber, sequence, event);
}

inline size_t BeginEvent(uint32_t index, v1::EventKind kind, uint64_t sequence, std::string& out) {
  const size_t start = BeginEvent(index, out);
  AppendKind(kind, sequence, out);
  return start;
}

// Fills an event that is open.
inline void AppendSnapshotFields(uint64_t sequence, Row row, std::string& event) {
  AppendKind(v1::EVENT_KIND_ADDED, sequence, event);
  wire::AppendValues(v1::Event::kRowFieldNumber, row, event);
  wire::AppendNumber(v1::Event::kSnapshotFieldNumber, 1, event);
}

inline void AppendWarning(uint32_t index, uint64_t sequence, const std::string& text,
                          std::string& out) {
  const size_t start = BeginEvent(index, v1::EVENT_KIND_WARNING, sequence, out);
  wire::AppendBytes(v1::Event::kWarningFieldNumber, text, out);
  wire::EndMessage(start, out);
}

inline void AppendStarted(uint32_t index, uint64_t sequence, const v1::Started& started,
                          std::string& out) {
  const size_t start = BeginEvent(index, v1::EVENT_KIND_STARTED, sequence, out);
  wire::AppendBytes(v1::Event::kStartedFieldNumber, started.SerializeAsString(), out);
  wire::EndMessage(start, out);
}

inline void AppendSynced(uint32_t index, uint64_t sequence, std::string& out) {
  wire::EndMessage(BeginEvent(index, v1::EVENT_KIND_SYNCED, sequence, out), out);
}

inline void AppendError(uint32_t index, uint64_t sequence, const absl::Status& reason,
                        std::string& out) {
  const size_t start = BeginEvent(index, v1::EVENT_KIND_ERROR, sequence, out);
  wire::AppendBytes(v1::Event::kErrorFieldNumber, ErrorOf(reason).SerializeAsString(), out);
  wire::EndMessage(start, out);
}

// For a reader that would take the rows of a replacement for rows of the columns that it knows.
inline absl::Status ColumnsChanged() {
  return Refusal(v1::ERROR_REASON_NOT_SUPPORTED,
                 "the pattern was replaced by one with other columns, which this client cannot "
                 "follow; upgrade the client, or subscribe afresh (drop a durable subscription "
                 "first)");
}

inline absl::Status Dropped() {
  return Refusal(v1::ERROR_REASON_DROPPED, "the subscription was dropped");
}

}  // namespace graphsub::server
