#include "client/connectors/kafka_source.h"

#include <chrono>
#include <optional>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/base/text.h"
#include "client/connectors/kafka_reader.h"
#include "client/connectors/offsets.h"
#include "client/cpp/data/json.h"

namespace graphsub::client {
namespace {

// One run from the place that the server has stored.
class Source {
 public:
  Source(const Client& client, const KafkaSourceOptions& options, const Notice& notice,
         const std::stop_token& stop, KafkaSourceSummary& summary)
      : client_(client), options_(options), notice_(notice), stop_(stop), summary_(summary) {}

  // Aborted if the stored place has moved by other means than this run's batches.
  absl::Status Run() {
    absl::StatusOr<KafkaReader> reader = KafkaReader::Open(
        options_.settings, options_.topics, "graphsub-" + options_.name, notice_, stop_);
    if (!reader.ok()) return reader.status();
    absl::Status status = OpenDeadLetters();
    if (status.ok()) status = FindPlace(*reader);
    if (status.ok()) status = reader->Start(offsets_);

    std::chrono::steady_clock::time_point reported;
    bool unreported = false;
    while (status.ok() && !stop_.stop_requested() &&
           !(options_.exit_at_end && reader->caught_up())) {
      const absl::StatusOr<std::vector<KafkaRecord>> records = reader->Read();
      if (!records.ok()) return records.status();
      if (!records->empty()) {
        status = Apply(*records);
        unreported = true;
      }
      const auto now = std::chrono::steady_clock::now();
      if (unreported && now - reported > std::chrono::seconds(5)) {
        reader->Report(offsets_);
        reported = now;
        unreported = false;
      }
    }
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

  absl::Status FindPlace(const KafkaReader& reader) {
    const absl::StatusOr<ProducerMark> mark = client_.GetProducer("kafka-source:" + options_.name);
    if (!mark.ok()) return mark.status();
    id_ = mark->Next();
    if (mark->cursor.empty()) {
      offsets_.cluster = reader.cluster();
      if (!options_.from_end) return absl::OkStatus();
      auto ends = reader.EndOffsets();
      if (!ends.ok()) return ends.status();
      return Publish({}, {.cluster = reader.cluster(), .next = *std::move(ends)});
    }
    std::optional<Offsets> stored = Offsets::Parse(mark->cursor);
    if (!stored || stored->cluster != reader.cluster()) {
      return absl::FailedPreconditionError("the source named " + Quoted(options_.name) +
                                           " has read another Kafka cluster; choose a new --name");
    }
    offsets_ = *std::move(stored);
    return absl::OkStatus();
  }

  absl::Status Apply(const std::vector<KafkaRecord>& records) {
    std::vector<Update> updates;
    std::vector<const KafkaRecord*> origins;
    for (const KafkaRecord& record : records) {
      Update update;
      absl::Status status = json_.ReadUpdate(record.value, update);
      if (status.ok()) status = Validate(update);
      if (status.ok()) {
        updates.push_back(std::move(update));
        origins.push_back(&record);
      } else if (absl::Status kept = Reject(record, status); !kept.ok()) {
        return kept;
      }
    }
    return ApplyPart(updates, origins, records);
  }

  // `origins` point into `records`. What the server refuses is halved until it stands alone.
  absl::Status ApplyPart(std::span<const Update> updates, std::span<const KafkaRecord*> origins,
                         std::span<const KafkaRecord> records) {
    Offsets after = offsets_;
    for (const KafkaRecord& record : records) after.next[record.partition] = record.offset + 1;
    absl::Status status = Publish(updates, std::move(after));
    if (!absl::IsInvalidArgument(status) || updates.empty()) return status;
    if (updates.size() == 1) {
      const ErrorDetails details = GetErrorDetails(status);
      const bool its_fault = details.index || details.limit == "max-batch-bytes";
      if (!its_fault) return status;
      status = Reject(*origins[0], status);
      return status.ok() ? ApplyPart({}, {}, records) : status;
    }
    const size_t half = updates.size() / 2;
    const auto cut = static_cast<size_t>(origins[half] - records.data());
    status = ApplyPart(updates.first(half), origins.first(half), records.first(cut));
    if (!status.ok()) return status;
    return ApplyPart(updates.subspan(half), origins.subspan(half), records.subspan(cut));
  }

  absl::Status Publish(std::span<const Update> updates, Offsets after) {
    id_.cursor = after.ToString();
    const absl::StatusOr<Receipt> receipt = client_.Publish(updates, id_);
    const bool skipped = GetErrorDetails(receipt.status()).reason == ErrorReason::kBatchOutOfOrder;
    if (!receipt.ok() && !skipped) return receipt.status();
    if (skipped || receipt->duplicate) {
      if (absl::Status status = CheckMark(); !status.ok()) return status;
    }
    id_ = id_.Next();
    offsets_ = std::move(after);
    summary_.published += updates.size();
    return absl::OkStatus();
  }

  // OK if the batch in hand is the last that was applied, by an attempt whose answer was lost.
  absl::Status CheckMark() const {
    const absl::StatusOr<ProducerMark> mark = client_.GetProducer(id_.producer_id);
    if (!mark.ok()) return mark.status();
    if (mark->number == id_.number && mark->cursor == id_.cursor) return absl::OkStatus();
    if (mark->number > 0) return absl::AbortedError("another connector of this name has published");
    return absl::FailedPreconditionError("the place of the source named " + Quoted(options_.name) +
                                         " has been dropped; another run would start over");
  }

  // Returns once the record is safe, so that the stored place may move past it.
  absl::Status Reject(const KafkaRecord& record, const absl::Status& reason) {
    ++summary_.rejected;
    const std::string place =
        absl::StrCat(record.partition.first, "/", record.partition.second, "@", record.offset);
    notice_(absl::StrCat("record ", place, " is left out: ", reason.message(), ": ",
                         Quoted(record.value)));
    if (!dead_letters_) return absl::OkStatus();
    KafkaProducer::Headers headers = {{"graphsub-origin", place},
                                      {"graphsub-error", std::string(reason.message())}};
    absl::Status status = dead_letters_->Produce(record.key, record.value, headers);
    if (status.ok()) status = dead_letters_->Flush();
    if (!absl::IsOutOfRange(status)) return status;
    headers.emplace_back("graphsub-omitted-bytes", std::to_string(record.value.size()));
    status = dead_letters_->Produce(place, "", headers);
    return status.ok() ? dead_letters_->Flush() : status;
  }

  const Client& client_;
  const KafkaSourceOptions& options_;
  const Notice& notice_;
  const std::stop_token& stop_;
  KafkaSourceSummary& summary_;

  JsonReader json_;
  std::optional<KafkaProducer> dead_letters_;
  BatchId id_;
  Offsets offsets_;
};

}  // namespace

absl::Status RunKafkaSource(const Client& client, const KafkaSourceOptions& options,
                            const Notice& notice, const std::stop_token& stop,
                            KafkaSourceSummary& summary) {
  while (true) {
    absl::Status status = Source(client, options, notice, stop, summary).Run();
    if (!absl::IsAborted(status)) return status;
    notice(absl::StrCat(status.message(), "; going on from its place"));
  }
}

}  // namespace graphsub::client
