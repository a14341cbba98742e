#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <utility>

#include "core/engine.h"
#include "tests/support/reference.h"

namespace graphsub::test {

// Keeps an engine's events, and notes the first that breaks the order which EventSink promises.
class Recorder final : public EventSink {
 public:
  void OnRow(SubscriptionId subscription, uint64_t sequence, Change change, Row row) override;
  void OnError(SubscriptionId subscription, uint64_t sequence, const absl::Status& reason) override;

  // Hands over one subscription's difference at one sequence.
  Rows Take(SubscriptionId subscription, uint64_t sequence);

  // Whether the work limit ended the subscription at this sequence. True only once.
  bool TakeEnd(SubscriptionId subscription, uint64_t sequence);

  // What was wrong with the events, or that some were never taken; empty if nothing.
  std::string Fault() const;

 private:
  using Key = std::pair<SubscriptionId, uint64_t>;

  void Note(const Key& key, const std::string& fault);

  std::map<Key, Rows> differences_;
  std::set<Key> ends_;
  Key last_;
  Change last_change_ = Change::kRemoved;
  std::string fault_;
};

}  // namespace graphsub::test
