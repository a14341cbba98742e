#include "bench/run/run.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace graphsub::bench {
namespace {

class Stopwatch {
 public:
  void AddTo(Elapsed& elapsed) const {
    elapsed.seconds += WallSeconds() - wall_;
    elapsed.cpu_seconds += CpuSeconds() - cpu_;
  }

 private:
  double cpu_ = CpuSeconds();
  double wall_ = WallSeconds();
};

absl::StatusOr<Parameters> ParametersOfCopy(const std::vector<std::string>& templates,
                                            uint64_t copy) {
  Parameters parameters;
  for (const std::string& entry : templates) {
    const size_t equals = entry.find('=');
    if (equals == std::string::npos) {
      return absl::InvalidArgumentError(absl::StrCat("--param ", entry, ": expected NAME=VALUE"));
    }
    const std::string text =
        absl::StrReplaceAll(entry.substr(equals + 1), {{"{}", absl::StrCat(copy)}});
    int64_t number = 0;
    parameters[entry.substr(0, equals)] =
        absl::SimpleAtoi(text, &number) ? Value::Int(number) : Value::String(text);
  }
  return parameters;
}

// Drives the phases of a run, and is its counting sink.
class Runner final : public EventSink {
 public:
  Runner(const Workload& workload, const RunOptions& options)
      : workload_(workload), options_(options) {}

  absl::StatusOr<Report> Run() {
    const Stream deletes =
        options_.delete_order ? Deletions(workload_.stream, *options_.delete_order) : Stream();
    const double loading_peak = PeakMegabytes();
    ResetPeak();
    loaded_mb_ = ResidentMegabytes();

    auto contender = MakeContender(options_.engine, options_.engine_options, budget_);
    if (!contender.ok()) return contender.status();
    contender_ = *std::move(contender);

    if (!options_.subscribe_last) Subscribe();
    budget_.Start(options_.limits);
    Apply(workload_.stream, report_.updates, report_.applying, options_.sample_every);
    if (options_.subscribe_last) Subscribe();
    Apply(deletes, report_.deletes, report_.deleting, 0);
    if (!status_.ok()) return status_;

    report_.engine = options_.engine;
    report_.stopped = budget_.reason();
    report_.growth_mb = PeakMegabytes() - loaded_mb_;
    report_.peak_rss_mb = std::max(loading_peak, PeakMegabytes());
    return std::move(report_);
  }

  void OnRow(SubscriptionId /*subscription*/, uint64_t sequence, Change change,
             Row /*row*/) override {
    if (change == Change::kAdded) {
      ++report_.added;
      report_.sequence_sum += sequence;
    } else {
      ++report_.removed;
    }
  }

  void OnError(SubscriptionId subscription, uint64_t sequence,
               const absl::Status& reason) override {
    status_.Update(absl::AbortedError(absl::StrCat(
        "pattern ", NameOf(subscription), " ended at update ", sequence, ": ", reason.message())));
  }

 private:
  const std::string& NameOf(SubscriptionId id) const {
    return workload_.patterns[(id - 1) / options_.copies].name;
  }

  void Subscribe() {
    const double before_mb = ResidentMegabytes();
    const Stopwatch stopwatch;
    for (const NamedPattern& pattern : workload_.patterns) {
      for (uint64_t copy = 0; copy < options_.copies && status_.ok(); ++copy) {
        const absl::StatusOr<Parameters> parameters = ParametersOfCopy(options_.parameters, copy);
        status_ = parameters.status();
        if (!parameters.ok()) return;
        const absl::Status status =
            contender_->Subscribe(++report_.subscriptions, pattern.text, *parameters, *this);
        if (!status.ok()) {
          status_ = {status.code(), absl::StrCat("pattern ", pattern.name, ": ", status.message())};
        }
      }
    }
    stopwatch.AddTo(report_.subscribing);
    report_.subscribe_mb = ResidentMegabytes() - before_mb;
  }

  // The clock runs only inside the contender, so that budgets and samples cost it nothing.
  void Apply(const Stream& stream, uint64_t& done, Elapsed& elapsed, uint64_t sample_every) {
    for (const UpdateBatch& batch : stream) {
      if (!status_.ok() || !budget_.Check()) return;
      const Stopwatch stopwatch;
      const absl::StatusOr<size_t> applied = contender_->Apply(batch, *this);
      stopwatch.AddTo(elapsed);
      status_.Update(applied.status());
      done += applied.value_or(0);
      if (sample_every != 0 && done >= (report_.samples.size() + 1) * sample_every) {
        report_.samples.push_back({done, elapsed, report_.added, ResidentMegabytes() - loaded_mb_});
      }
    }
  }

  const Workload& workload_;
  const RunOptions& options_;
  Budget budget_;
  std::unique_ptr<Contender> contender_;
  double loaded_mb_ = 0;
  absl::Status status_;
  Report report_;
};

std::string TimeFields(const char* prefix, const Elapsed& elapsed) {
  return absl::StrFormat(R"("%sseconds":%.6f,"%scpu_seconds":%.6f)", prefix, elapsed.seconds,
                         prefix, elapsed.cpu_seconds);
}

}  // namespace

absl::StatusOr<Report> Run(const Workload& workload, const RunOptions& options) {
  return Runner(workload, options).Run();
}

std::string ToJson(const Report& report) {
  std::string json = absl::StrFormat(
      R"({"engine":"%s","updates":%d,%s,"added":%d,"removed":%d,"sequence_sum":%d,)"
      R"("peak_rss_mb":%.1f,"growth_mb":%.1f,"subscriptions":%d,%s,"subscribe_mb":%.1f)",
      report.engine, report.updates, TimeFields("", report.applying), report.added, report.removed,
      report.sequence_sum, report.peak_rss_mb, report.growth_mb, report.subscriptions,
      TimeFields("subscribe_", report.subscribing), report.subscribe_mb);
  if (report.deletes != 0) {
    absl::StrAppendFormat(&json, R"(,"deletes":%d,%s)", report.deletes,
                          TimeFields("delete_", report.deleting));
  }
  if (!report.stopped.empty()) absl::StrAppendFormat(&json, R"(,"stopped":"%s")", report.stopped);
  if (!report.samples.empty()) {
    const auto format = [](std::string* out, const Report::Sample& sample) {
      absl::StrAppendFormat(out, R"({"updates":%d,%s,"added":%d,"growth_mb":%.1f})", sample.updates,
                            TimeFields("", sample.elapsed), sample.added, sample.growth_mb);
    };
    absl::StrAppend(&json, R"(,"samples":[)", absl::StrJoin(report.samples, ",", format), "]");
  }
  return json + "}";
}

}  // namespace graphsub::bench
