#include "tests/support/recorder.h"

#include "absl/strings/str_cat.h"
#include "core/value/format.h"

namespace graphsub::test {

void Recorder::OnRow(SubscriptionId subscription, uint64_t sequence, Change change, Row row) {
  const Key key(subscription, sequence);
  const Value values = Value::List({row.begin(), row.end()});
  if (sequence < last_.second) Note(key, "the sequence went back");
  if (key != last_ && differences_.contains(key)) Note(key, "its rows did not come together");
  if (key == last_ && change < last_change_) Note(key, "a removal came after an addition");
  Rows& rows = differences_[key];
  if (change == Change::kAdded && rows.contains(values) && rows[values] < 0) {
    Note(key, FormatValue(values) + " was both removed and added");
  }
  AddRow(values, change == Change::kAdded ? 1 : -1, rows);
  last_ = key;
  last_change_ = change;
}

void Recorder::OnError(SubscriptionId subscription, uint64_t sequence, const absl::Status& reason) {
  const Key key(subscription, sequence);
  if (!absl::IsResourceExhausted(reason) || !ends_.insert(key).second) Note(key, reason.ToString());
}

bool Recorder::TakeEnd(SubscriptionId subscription, uint64_t sequence) {
  return ends_.erase({subscription, sequence}) != 0;
}

Rows Recorder::Take(SubscriptionId subscription, uint64_t sequence) {
  auto node = differences_.extract({subscription, sequence});
  return node ? std::move(node.mapped()) : Rows();
}

std::string Recorder::Fault() const {
  if (!fault_.empty() || (differences_.empty() && ends_.empty())) return fault_;
  const auto& [subscription, sequence] =
      ends_.empty() ? differences_.begin()->first : *ends_.begin();
  return absl::StrCat(ends_.empty() ? "stray rows" : "a stray error", " for subscription ",
                      subscription, " at sequence ", sequence);
}

void Recorder::Note(const Key& key, const std::string& fault) {
  if (!fault_.empty()) return;
  fault_ = absl::StrCat("subscription ", key.first, " at sequence ", key.second, ": ", fault);
}

}  // namespace graphsub::test
