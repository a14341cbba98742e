#include "client/connectors/kafka_transactions.h"

#include <algorithm>
#include <iterator>
#include <string_view>

namespace graphsub::client {
namespace {

// The Schema Registry's serializers write a zero byte and four for the schema's id.
std::string_view WithoutFraming(std::string_view bytes) {
  constexpr size_t kFramingBytes = 5;
  const bool framed = bytes.size() > kFramingBytes && bytes[0] == 0 && bytes[kFramingBytes] == '{';
  return framed ? bytes.substr(kFramingBytes) : bytes;
}

}  // namespace

absl::Status KafkaTransactions::Map(const KafkaRecord& record) {
  mapped_.Truncate(0);
  if (options_.row_ids) mapper_.defaults().SetPlace(record.Place());
  if (record.kind == KafkaRecord::Kind::kTombstone) {
    mapper_.MapTombstone(WithoutFraming(record.key), mapped_);
    return absl::OkStatus();
  }
  const std::string_view json = WithoutFraming(record.value);
  absl::Status status = mapper_.MapJson(json, mapped_);
  if (status.ok() || !json.starts_with('\0')) return status;
  return absl::InvalidArgumentError(
      "this is Avro or Protobuf in the Schema Registry's framing, and only JSON is read");
}

void KafkaTransactions::Append(KafkaRecord record, const absl::Status& fault,
                               KafkaTransaction& transaction) {
  transaction.partition = record.partition;
  transaction.next = record.offset + 1;
  transaction.records.push_back(std::move(record));
  transaction.fault.Update(fault);
  if (transaction.fault.ok()) {
    std::ranges::move(mapped_.all(), std::back_inserter(transaction.updates));
  }
}

void KafkaTransactions::Add(KafkaRecord record) {
  auto run = runs_.find(record.partition);
  if (record.kind == KafkaRecord::Kind::kEnd) {
    if (run == runs_.end()) {
      whole_.push_back({.partition = record.partition, .next = record.offset});
    } else {
      run->second.transaction.next = record.offset;
      run->second.idle_since = run->second.idle_since.value_or(Clock::now());
    }
    return;
  }
  const absl::Status fault = Map(record);
  if (options_.transaction_column.empty()) {
    Append(std::move(record), fault, whole_.emplace_back());
    return;
  }

  const std::optional<std::string>& key = mapper_.transaction_key();
  const bool says_nothing = fault.ok() && mapped_.empty() && key == "";  // Such as a tombstone.
  if (run != runs_.end() && key && !says_nothing &&
      (key->empty() || (*key != run->second.key && !run->second.takes_next))) {
    whole_.push_back(std::move(runs_.extract(run).mapped().transaction));
    run = runs_.end();
  }
  if (run == runs_.end() && key == "") {
    Append(std::move(record), fault, whole_.emplace_back());
    return;
  }

  Run& open = runs_[record.partition];
  if (key && !says_nothing) open.key = *key;
  open.takes_next = !key;
  open.idle_since.reset();
  Append(std::move(record), fault, open.transaction);
}

std::vector<KafkaTransaction> KafkaTransactions::Take(Duration patience) {
  // Far more than a server takes in one batch by default, so it would be refused anyway.
  constexpr size_t kMostRecords = 1'000'000;
  for (auto run = runs_.begin(); run != runs_.end();) {
    auto& [transaction, key, takes_next, idle_since] = run->second;
    if (idle_since && std::chrono::floor<Duration>(Clock::now() - *idle_since) >= patience) {
      whole_.push_back(std::move(transaction));
      run = runs_.erase(run);
      continue;
    }
    if (transaction.records.size() > kMostRecords) {
      transaction.fault.Update(
          absl::InvalidArgumentError("a transaction has more than a million records"));
      KafkaTransaction rest = {transaction.partition, transaction.next, {}, {}, transaction.fault};
      whole_.push_back(std::exchange(transaction, std::move(rest)));
    }
    ++run;
  }
  return std::exchange(whole_, {});
}

}  // namespace graphsub::client
