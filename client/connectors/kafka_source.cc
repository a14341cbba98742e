#include "client/connectors/kafka_source.h"

#include <algorithm>
#include <iterator>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/base/text.h"
#include "client/connectors/kafka_reader.h"
#include "client/connectors/kafka_transactions.h"
#include "client/connectors/offsets.h"

namespace graphsub::client {
namespace {

// The topics as a series of transactions.
class TopicFeed {
 public:
  TopicFeed(const KafkaSourceOptions& options, const Notice& notice)
      : options_(options),
        notice_(notice),
        mapper_(options.read),
        transactions_(mapper_, options.read) {}

  absl::Status Open(const std::stop_token& stop) {
    if (absl::Status status = mapper_.Prepare(); !status.ok()) return status;
    absl::StatusOr<KafkaReader> reader = KafkaReader::Open(
        options_.settings, options_.topics, "graphsub-" + options_.name, notice_, stop);
    if (!reader.ok()) return reader.status();
    reader_.emplace(*std::move(reader));
    return absl::OkStatus();
  }

  KafkaReader& reader() { return *reader_; }
  bool at_end() const { return reader_->caught_up() && !transactions_.has_open_run(); }

  // Those that are ready, or none after a short wait.
  absl::StatusOr<std::vector<KafkaTransaction>> Read() {
    absl::StatusOr<std::vector<KafkaRecord>> records = reader_->Read();
    if (!records.ok()) return records.status();
    for (KafkaRecord& record : *records) transactions_.Add(std::move(record));
    Warn(mapper_.warnings().all());
    return transactions_.Take(options_.transaction_timeout);
  }

  void Finish() { Warn(mapper_.FinalWarnings()); }

 private:
  void Warn(const std::vector<std::string>& all) {
    for (; warned_ < all.size(); ++warned_) notice_("warning: " + all[warned_]);
  }

  const KafkaSourceOptions& options_;
  const Notice& notice_;
  RecordMapper mapper_;
  KafkaTransactions transactions_;
  std::optional<KafkaReader> reader_;
  size_t warned_ = 0;
};

std::string LeftOut(const KafkaTransaction& transaction, const KafkaRecord& record) {
  return absl::StrCat("record ", record.Place(), " is left out",
                      transaction.records.size() > 1 ? " with its transaction: " : ": ",
                      transaction.fault.message(), ": ", Quoted(record.value));
}

// One run from the place that the server has stored.
class KafkaSourceRun {
 public:
  KafkaSourceRun(const Client& client, const KafkaSourceOptions& options, const Notice& notice,
                 const std::stop_token& stop, SourceTally& tally)
      : options_(options),
        notice_(notice),
        stop_(stop),
        tally_(tally),
        feed_(options, notice),
        bookmark_(client, tally) {}

  // Aborted if it must begin again from the stored place.
  absl::Status Run() {
    absl::Status status = feed_.Open(stop_);
    if (status.ok()) status = OpenDeadLetters();
    if (status.ok()) status = FindPlace();

    std::chrono::steady_clock::time_point reported;
    bool unreported = false;
    while (status.ok() && !stop_.stop_requested() && !(options_.exit_at_end && feed_.at_end())) {
      absl::StatusOr<std::vector<KafkaTransaction>> transactions = feed_.Read();
      if (!transactions.ok()) return transactions.status();
      status = Apply(*transactions);
      unreported = unreported || !transactions->empty();
      const auto now = std::chrono::steady_clock::now();
      if (unreported && now - reported > std::chrono::seconds(5)) {
        feed_.reader().Report(offsets_);
        reported = now;
        unreported = false;
      }
    }
    feed_.Finish();
    return status;
  }

 private:
  absl::Status OpenDeadLetters() {
    if (options_.dead_letter_topic.empty()) return absl::OkStatus();
    auto producer =
        KafkaProducer::Open(options_.settings, options_.dead_letter_topic, notice_, stop_);
    if (!producer.ok()) return producer.status();
    dead_letters_ = *std::move(producer);
    return absl::OkStatus();
  }

  // Stores where every partition starts, so that a later run misses what has expired from any.
  absl::Status FindPlace() {
    if (absl::Status status = bookmark_.Load("kafka-source:" + options_.name); !status.ok()) {
      return status;
    }
    const bool first_run = bookmark_.place().empty();
    const std::string& cluster = feed_.reader().cluster();
    const std::optional<Offsets> stored =
        first_run ? Offsets{.cluster = cluster} : Offsets::Parse(bookmark_.place());
    if (!stored || stored->cluster != cluster) {
      return absl::FailedPreconditionError("the source named " + Quoted(options_.name) +
                                           " has read another Kafka cluster; choose a new --name");
    }
    offsets_ = *stored;
    absl::StatusOr<Offsets> start =
        feed_.reader().Start(offsets_, first_run && options_.from_end, stop_);
    return start.ok() ? Publish({}, *std::move(start)) : start.status();
  }

  absl::Status Apply(std::span<KafkaTransaction> transactions) {
    std::vector<Update> updates;
    std::vector<size_t> starts;
    for (KafkaTransaction& transaction : transactions) {
      starts.push_back(updates.size());
      if (transaction.fault.ok()) {
        MakeTransaction(transaction.updates);
        std::ranges::move(transaction.updates, std::back_inserter(updates));
      } else if (absl::Status kept = Reject(transaction); !kept.ok()) {
        return kept;
      }
    }
    return transactions.empty() ? absl::OkStatus() : ApplyPart(transactions, updates, starts);
  }

  // `starts` has the position of each transaction's first update, counted from that of the first.
  // What the server refuses is halved until it stands alone.
  absl::Status ApplyPart(std::span<KafkaTransaction> transactions, std::span<const Update> updates,
                         std::span<const size_t> starts) {
    absl::Status status = Publish(updates, After(transactions));
    if (!absl::IsInvalidArgument(status) || updates.empty()) return status;
    if (transactions.size() == 1) {
      if (!IsFaultOfUpdates(status)) return status;
      transactions[0].fault = status;
      status = Reject(transactions[0]);
      return status.ok() ? Publish({}, After(transactions)) : status;
    }
    const size_t half = transactions.size() / 2;
    const size_t cut = starts[half] - starts[0];
    status = ApplyPart(transactions.first(half), updates.first(cut), starts.first(half));
    if (!status.ok()) return status;
    return ApplyPart(transactions.subspan(half), updates.subspan(cut), starts.subspan(half));
  }

  Offsets After(std::span<const KafkaTransaction> transactions) const {
    Offsets after = offsets_;
    std::map<Partition, const KafkaRecord*> last;
    for (const KafkaTransaction& transaction : transactions) {
      after.next[transaction.partition] = transaction.next;
      if (!transaction.records.empty()) last[transaction.partition] = &transaction.records.back();
    }
    for (const auto& [partition, record] : last) after.landmarks[partition] = record->ToLandmark();
    return after;
  }

  absl::Status Publish(std::span<const Update> updates, Offsets after) {
    if (updates.empty() && after == offsets_) return absl::OkStatus();
    absl::Status status = bookmark_.Advance(updates, after.ToString());
    if (status.ok()) offsets_ = std::move(after);
    return status;
  }

  // Returns once the records are safe, so that the stored place may move past them.
  absl::Status Reject(const KafkaTransaction& transaction) {
    for (const KafkaRecord& record : transaction.records) {
      ++tally_.rejected;
      notice_(LeftOut(transaction, record));
      if (!dead_letters_) continue;
      KafkaProducer::Headers headers = {
          {"graphsub-origin", record.Place()},
          {"graphsub-error", std::string(transaction.fault.message())}};
      absl::Status status = dead_letters_->Produce(record.key, record.value, headers);
      if (status.ok()) status = dead_letters_->Flush();
      if (absl::IsOutOfRange(status)) {
        headers.emplace_back("graphsub-omitted-bytes", std::to_string(record.value.size()));
        status = dead_letters_->Produce(record.Place(), "", headers);
        if (status.ok()) status = dead_letters_->Flush();
      }
      if (!status.ok()) return status;
    }
    return absl::OkStatus();
  }

  const KafkaSourceOptions& options_;
  const Notice& notice_;
  const std::stop_token& stop_;
  SourceTally& tally_;

  TopicFeed feed_;
  Bookmark bookmark_;
  std::optional<KafkaProducer> dead_letters_;
  Offsets offsets_;
};

}  // namespace

absl::Status RunKafkaSource(const Client& client, const KafkaSourceOptions& options,
                            const Notice& notice, const std::stop_token& stop, SourceTally& tally) {
  while (true) {
    absl::Status status = KafkaSourceRun(client, options, notice, stop, tally).Run();
    if (!absl::IsAborted(status)) return status;
    notice(absl::StrCat(status.message(), "; going on from the stored place"));
  }
}

absl::Status PreviewKafkaSource(const KafkaSourceOptions& options, uint64_t records,
                                const std::function<absl::Status(std::span<const Update>)>& show,
                                const Notice& notice, const std::stop_token& stop) {
  TopicFeed feed(options, notice);
  absl::Status status = feed.Open(stop);
  if (status.ok()) status = feed.reader().Start({}, options.from_end, stop).status();
  uint64_t left = records == 0 ? UINT64_MAX : records;
  // From the end, there is nothing to show but what is yet to come.
  const bool waits = options.from_end && !options.exit_at_end;
  while (status.ok() && left > 0 && !stop.stop_requested() && (waits || !feed.at_end())) {
    const absl::StatusOr<std::vector<KafkaTransaction>> transactions = feed.Read();
    if (!transactions.ok()) return transactions.status();
    for (const KafkaTransaction& transaction : *transactions) {
      if (left == 0 || !status.ok()) break;
      left -= std::min<uint64_t>(left, transaction.records.size());
      if (transaction.fault.ok()) {
        status = show(transaction.updates);
        continue;
      }
      for (const KafkaRecord& record : transaction.records) notice(LeftOut(transaction, record));
    }
  }
  feed.Finish();
  return status;
}

}  // namespace graphsub::client
